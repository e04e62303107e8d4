# What the experiments of Clason and Valkonen share. They stop after a given count, and so end with
# status 3.

set Problem = potential

subsection Mesh
  set Dimension    = 1
  set Lower corner = -1
  set Upper corner = 1
  set Subdivisions = 125
  set Refinements  = 3     # 1000 elements
end

subsection Equation
  set Source = 1
end

subsection Exact solution
  set Control = 2 - abs(x)
end

subsection Solver
  set Method         = primal-dual
  set Max iterations = 1000
end

subsection Study
  set Warm start = false
end
