#pragma once

#include "spoc/mesh/abaqus/deck.h"
#include "spoc/mesh/readers/raw_mesh.h"

namespace spoc {

/// *TIE, and *CONTACT PAIR with the *GAP CONDUCTANCE of its *SURFACE INTERACTION.
class ContactKeywords {
 public:
  /// Returns false for any other keyword. `prefix` is that of the names in the present instance.
  bool read(Deck& deck, const std::string& prefix);

  /// Once the whole file is read.
  void add_to(RawMesh& mesh) const;

 private:
  struct Listed {
    ContactPair pair;
    /// Empty for a tie
    std::string interaction;
  };
  struct Conductance {
    double first = 0;
    bool varies = false;
  };

  void read_pairs(Deck& deck, const std::string& prefix, const std::string& interaction);
  void read_conductance(Deck& deck);

  std::vector<Listed> pairs_;
  std::map<std::string, Conductance> conductances_;
  std::string interaction_;
};

}  // namespace spoc
