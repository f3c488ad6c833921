"""A surrogate for use without Python: as an ONNX graph, or as a workbook."""
