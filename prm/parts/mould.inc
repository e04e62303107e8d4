# A steel mould of 200 x 120 x 60 mm with two water channels and a copper insert, on an insulating
# plate. mould.geo is the source of the mesh.

include heat-units.inc

subsection Mesh
  set Dimension = 3
  set Geometry  = file
  set File      = mould.msh
  set Elements  = p1
end

subsection Equation
  set Diffusion = 30
  set Dirichlet = platen: 295
  set Robin     = channels: 2000; sides, cavity: 15
  set Ambient   = channels: 330;  sides, cavity: 295
end

subsection Material insulation
  set Diffusion = 0.03
end

subsection Material copper
  set Diffusion = 400
end
