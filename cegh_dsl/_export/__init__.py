"""Cases and results in the forms that other tools read. Each module imports its own libraries.

model (with labels) -> named model -> lp, mps (with flat, spelling), or a backend
case -> markdown (with equations, data);  case, result -> notebook;  result.json -> saved
"""
