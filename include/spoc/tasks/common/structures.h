#pragma once

#include "spoc/mesh/hierarchy/mesh_hierarchy.h"
#include "spoc/tasks/plan/settings.h"

namespace spoc {

class ElasticBody;
class Structure;

/// The structures on one mesh. Cases and steps of a study with the same stiffness share one body.
class Structures {
 public:
  /// Collective. Null for settings without a structure. The meshes must outlive the result.
  std::shared_ptr<const Structure> of(const Settings& settings, const MeshHierarchy& meshes);
  /// Before the next step: drops the bodies that these settings do not have.
  void keep_only(const Settings& settings);

 private:
  std::map<std::string, std::shared_ptr<ElasticBody>> bodies_;
};

}  // namespace spoc
