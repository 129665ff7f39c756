"""The one way that sources and the webhook make a request."""
