# A ceramic plate of 220 mm on a shaft, with four heated rings below and a wafer on top.
# hot-plate.geo is the source of the mesh.

include heat-units.inc

subsection Mesh
  set Dimension = 3
  set Geometry  = file
  set File      = hot-plate.msh
  set Elements  = p1
end

subsection Equation
  set Dirichlet  = none
  set Robin      = foot: 1500; face: 5
  set Emissivity = face: 0.7; rim: 0.4; ring1, ring2, ring3, ring4: 0.2
  set Ambient    = foot: 300; face, rim: 330; ring1, ring2, ring3, ring4: 400
  set Contact    = gap: 400
end

subsection Material plate
  set Diffusion = 190 - 0.14*state
end

subsection Material shaft
  set Diffusion = 20
end

subsection Material wafer
  set Diffusion = 40
end

subsection Objective
  set Desired state = 873
  set Boundary      = face
end
