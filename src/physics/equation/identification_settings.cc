#include "spoc/physics/equation/identification_settings.h"

#include "spoc/base/text.h"

namespace spoc {

void IdentificationSettings::declare(Parameters& parameters) {
  parameters.add("Identification/Initial potential", start, "1", "Where the iteration starts.");
  parameters.add(
      "Identification/Moreau-Yosida parameter", moreau_yosida, Range::at_least(0),
      "Smooths the fitting term: an L1 norm becomes Huber's, and a bound a quadratic penalty.");
  parameters.add("Identification/Noise bound", "auto", "auto or a number >= 0",
                 "How far the state may be from the data with Tracking = linf. auto is the size of "
                 "the noise that spoc adds.",
                 [this](const Parameter& key, const Scope& scope) {
                   noise_bound.reset();
                   if (folded(key.text) != "auto")
                     noise_bound = key.number(scope, Range::at_least(0));
                 });
  parameters.add("Identification/Noise", noise,
                 {{"none", Noise::none},
                  {"impulsive", Noise::impulsive},
                  {"quantization", Noise::quantization}},
                 "Added to data that are made from Exact solution/Control.");
  parameters.add("Identification/Noise fraction", noise_fraction, Range::from_to(0, 1),
                 "The share of the nodes that impulsive noise hits.");
  parameters.add("Identification/Noise level", noise_level, Range::at_least(0),
                 "Its standard deviation, as a share of the largest exact value.");
  parameters.add("Identification/Seed", seed, Range::at_least(0), "Of the impulsive noise.");
  parameters.add("Identification/Bins", bins, Range::at_least(2),
                 "The number of values that quantization leaves.");
}

}  // namespace spoc
