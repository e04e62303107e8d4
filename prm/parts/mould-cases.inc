# Three ways of running the mould: as designed, with scale in the channels, and for a product that
# needs one side warmer.

include mould.inc

set Constants = film=2000, water=330, aim=380, slope=0

subsection Equation
  set Robin   = channels: film;  sides, cavity: 15
  set Ambient = channels: water; sides, cavity: 295
end

subsection Objective
  set Desired state = aim + slope*(y - 0.06)
  set Boundary      = cavity
end

subsection Case nominal
  set Weight = 2
end

subsection Case scaled
  set Constants = film=600
end

subsection Case wedge
  set Constants = film=3000, water=340, aim=365, slope=250
end
