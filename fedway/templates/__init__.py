"""What `fedway init` copies."""
