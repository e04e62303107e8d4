# What the examples of Chen's thesis share: the heat equation on 0 < t < 1 with zero
# boundary values. Each example sets the constants alpha, beta, a and b.

subsection Time
  set Steps = 64
end

subsection Objective
  set L2 weight = alpha
  set L1 weight = beta
end

subsection Control
  set Lower bound = a
  set Upper bound = b
end
