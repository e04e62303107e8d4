#include "spoc/base/timer.h"

#include <algorithm>

#include "spoc/base/memory.h"

namespace spoc {
namespace {

TimerNode*& innermost() {
  static TimerNode* node = &timers();
  return node;
}

}  // namespace

TimerNode& timers() {
  static TimerNode root;
  return root;
}

double TimerNode::seconds_of(const std::string& child) const {
  for (const TimerNode& node : children)
    if (node.name == child) return node.seconds;
  return 0;
}

ScopedTimer::ScopedTimer(const char* name) : parent_(innermost()) {
  auto& siblings = parent_->children;
  auto node = std::find_if(siblings.begin(), siblings.end(),
                           [&](const TimerNode& sibling) { return sibling.name == name; });
  if (node == siblings.end()) node = siblings.insert(node, TimerNode{name, 0, 0, {}});
  innermost() = &*node;
}

ScopedTimer::~ScopedTimer() {
  innermost()->seconds += watch_.seconds();
  ++innermost()->calls;
  if (parent_ == &timers()) innermost()->peak_bytes = peak_memory_bytes();
  innermost() = parent_;
}

}  // namespace spoc
