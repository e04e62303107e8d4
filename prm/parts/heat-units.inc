# The units and names of the thermal examples. They label the results, and convert a table's [mm].

subsection Units
  set Length = m
  set Time   = s
  set State  = K
  set Power  = W
  set Stress = Pa
end

subsection Output
  set State name   = temperature
  set Control name = heating
end
