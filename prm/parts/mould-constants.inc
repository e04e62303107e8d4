# The mould with four heaters, and with constants for what a drawing does not tell.

include mould.inc

set Constants = film=2000, steel=30, water=330

subsection Equation
  set Diffusion = steel
  set Robin     = channels: film;  sides, cavity: 15
  set Ambient   = channels: water; sides, cavity: 295
end

subsection Actuators
  set Candidates = installed.csv
end
