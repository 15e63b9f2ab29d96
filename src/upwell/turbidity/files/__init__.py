"""The files of turbidity maps, monthly grids and station tables."""
