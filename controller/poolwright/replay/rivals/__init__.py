"""The autoscalers that people run today. They exist in replay only, to be compared with."""
