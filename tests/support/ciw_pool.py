"""One fixed pool with no queue, in Ciw: a simulator that shares no code with ours."""

import ciw


def ciw_records(arrivals, lengths, servers, until):
    """The distributions are Ciw's own. A record is of a finished job or of a rejection."""
    network = ciw.create_network(
        arrival_distributions=[arrivals],
        service_distributions=[lengths],
        number_of_servers=[servers],
        queue_capacities=[0],
    )
    ciw.seed(1)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(until)
    return simulation.get_all_records()
