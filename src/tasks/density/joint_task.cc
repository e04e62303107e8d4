#include "spoc/tasks/density/density_task.h"
namespace spoc {
TaskResult solve_joint_density(const MeshRequest&) { throw RunError("todo"); }
}  // namespace spoc
