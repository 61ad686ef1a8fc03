"""The bus and stage calls between processes, over ZeroMQ."""
