#include "spoc/physics/equation/contact_settings.h"

#include "spoc/base/text.h"

namespace spoc {

void ContactSettings::declare(Parameters& parameters, MeshSettings& mesh) {
  const auto store = [this, &mesh](const Parameter& key, const Scope& scope) {
    conductances.clear();
    mesh.contacts.clear();
    mesh.takes_contacts_from_file = folded(key.text) != "none";
    if (!mesh.takes_contacts_from_file || folded(key.text) == "auto") return;
    for (const std::string& part : split(key.text, ';')) {
      if (part.empty()) continue;
      const std::size_t colon = part.find(':');
      if (colon == std::string::npos || colon == 0)
        key.reject("each part must read like 'gap: 400', 'lid / rim: 400' or 'lid / rim: bonded'");
      const std::string value = trim(part.substr(colon + 1));
      const bool is_bonded = folded(value) == "bonded" && scope.constants.count(value) == 0;
      for (const std::string& pair : split(part.substr(0, colon), ',')) {
        const std::vector<std::string> names = split(pair, '/');
        if (names.empty() || names.size() > 2)
          key.reject("a contact has one group of faces, or two with '/' between them");
        mesh.contacts.push_back({{names.front(), names.back()},
                                 is_bonded,
                                 key.origin(),
                                 0,
                                 static_cast<int>(conductances.size())});
        conductances.push_back(compile_expression(is_bonded ? "0" : value, scope, key.origin()));
      }
    }
  };
  parameters.add("Equation/Contact", "auto", "auto, none, or 'gap: expression; a / b: bonded; ...'",
                 "The conductance across a group of inner faces, or between two boundaries whose "
                 "meshes need not match; bonded leaves no jump. An Abaqus file's ties and gap "
                 "conductances hold too, unless this is none.",
                 store);
  parameters.add_hint({"Contact conductance", "Gap conductance", "Contact resistance", "Tie",
                       "Thermal contact", "Interface"},
                      "Equation/Contact");
}

}  // namespace spoc
