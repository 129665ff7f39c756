"""Job-by-job simulation of policies on recorded demand."""
