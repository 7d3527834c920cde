"""Put the notebooks in front of a student: copy them out, and open them in JupyterLab."""
