"""What is built on the flow: fairing, filling holes, and the examples."""
