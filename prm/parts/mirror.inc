# A silicon mirror in an X-ray beam, cooled through its long sides.

include heat-units.inc

subsection Mesh
  set Dimension = 3
  set Geometry  = file
  set File      = mirror.msh
  set Elements  = p1
end

subsection Equation
  set Diffusion = 148
  set Dirichlet = none
  set Robin     = sides: 3000
  set Ambient   = sides: 295
  set Neumann   = beam: 5e4
end

subsection Structure
  set Young modulus   = 130e9
  set Poisson ratio   = 0.28
  set Expansion       = 2.6e-6
  set Reference state = 295
end
