"""Messages, the component contract and the transports that carry them. No physics."""
