"""One fixed pool in Ciw: a simulator that shares no code with ours."""

import ciw


def ciw_records(arrivals, lengths, servers, until, queue=0):
    """The distributions are Ciw's own. A record is of a finished job or of a rejection."""
    network = ciw.create_network(
        arrival_distributions=[arrivals],
        service_distributions=[lengths],
        number_of_servers=[servers],
        queue_capacities=[queue],
    )
    ciw.seed(1)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(until)
    return simulation.get_all_records()
