"""What several stages share: integration, the chain rule, scaling and statistics."""
