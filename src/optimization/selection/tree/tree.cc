#include "spoc/optimization/selection/tree/tree.h"

#include <utility>

#include "spoc/base/all_to_all.h"
#include "spoc/base/timer.h"

namespace spoc {
namespace {

struct RoundPolicy {
  /// A round has up to this share of the nodes so far. A better choice prunes only from the next
  /// one on.
  static constexpr std::int64_t nodes_so_far_per_node = 4;
  /// Dives differ in length, and with this many the ranks get about equal work.
  static constexpr std::int64_t wanted_dives = 512;
  static constexpr std::int64_t most_dives = 8192;
  /// A longer dive leaves fewer nodes open for its length, and raises the lowest bound later.
  static constexpr std::int64_t shortest_dive = 12;
  static constexpr std::int64_t longest_dive = 2000;
  /// Leaves are judged by all ranks alike, so a dive that finds many should wait for a lower
  /// cutoff.
  static constexpr std::size_t most_leaves_in_dive = 32;
  /// Beyond this, the nodes that are soonest done go first.
  static constexpr std::size_t most_open_bytes = 64 << 20;
  /// How often the ranks meet to report, and to see whether they must end
  static constexpr double seconds_between_meetings = 0.25;
};

std::string bytes_of(const TreeNode& node) {
  ByteWriter writer;
  node.write(writer);
  return std::move(writer.bytes);
}

TreeNode node_from(std::string_view bytes) {
  ByteReader reader(bytes);
  return TreeNode::read(reader);
}

/// A depth-first search below one node.
class Dive {
 public:
  Dive(Brancher& brancher, const Cutoffs& cutoffs, TreeNode start, std::int64_t most_nodes,
       const StopTest& must_end)
      : brancher_(brancher), cutoffs_(cutoffs), most_nodes_(most_nodes), must_end_(must_end) {
    // The judge may have found more of the state bounds since it was bounded.
    push_bounded(std::move(start));
  }

  bool is_done() const {
    return stack_.empty() || n_nodes_ >= most_nodes_ ||
           leaves_.size() > RoundPolicy::most_leaves_in_dive;
  }

  void step() {
    TreeNode node = std::move(stack_.back());
    stack_.pop_back();
    Expansion expansion = brancher_.expand(node, cutoffs_, std::exchange(is_first_, false));
    dismissed_ = std::min(dismissed_, expansion.dismissed);
    std::move(expansion.leaves.begin(), expansion.leaves.end(), std::back_inserter(leaves_));
    std::move(expansion.hints.begin(), expansion.hints.end(), std::back_inserter(hints_));
    if (expansion.waits) waiting_.push_back(std::move(node));
    const auto n_before = static_cast<std::ptrdiff_t>(stack_.size());
    for (TreeNode& child : expansion.children) push_bounded(std::move(child));
    std::sort(stack_.begin() + n_before, stack_.end(),
              [](const TreeNode& a, const TreeNode& b) { return a.bound > b.bound; });
  }

  std::string result() {
    std::move(stack_.begin(), stack_.end(), std::back_inserter(waiting_));
    ByteWriter writer;
    writer.count(n_nodes_);
    writer.number(dismissed_);
    for (const std::vector<TreeNode>* nodes : {&waiting_, &leaves_, &hints_}) {
      writer.count(nodes->size());
      for (const TreeNode& node : *nodes) writer.text(bytes_of(node));
    }
    return std::move(writer.bytes);
  }

 private:
  void push_bounded(TreeNode node) {
    ++n_nodes_;
    brancher_.bound(node, cutoffs_, must_end_);
    if (node.bound >= cutoffs_.ranking)
      dismissed_ = std::min(dismissed_, node.bound);
    else
      (node.bound >= cutoffs_.level ? waiting_ : stack_).push_back(std::move(node));
  }

  Brancher& brancher_;
  Cutoffs cutoffs_;
  std::int64_t most_nodes_;
  const StopTest& must_end_;
  std::vector<TreeNode> stack_;
  std::vector<TreeNode> waiting_;
  std::vector<TreeNode> leaves_;
  std::vector<TreeNode> hints_;
  std::int64_t n_nodes_ = 0;
  double dismissed_ = HUGE_VAL;
  bool is_first_ = true;
};

}  // namespace

Tree::Tree(const Communicator& comm, Brancher& brancher, Judge& judge)
    : comm_(comm), brancher_(brancher), judge_(judge) {
  for (const TreeNode& root : brancher.roots()) add_open(bytes_of(root));
}

void Tree::add_open(std::string_view bytes) {
  open_.insert({ByteReader(bytes).number(), n_serials_++, std::string(bytes)});
  open_bytes_ += bytes.size() + sizeof(Open);
}

Tree::Open Tree::take_open(std::set<Open>::iterator position) {
  open_bytes_ -= position->bytes.size() + sizeof(Open);
  return std::move(open_.extract(position).value());
}

double Tree::open_bound() const {
  double least = open_.empty() ? HUGE_VAL : open_.begin()->bound;
  if (!leaves_.empty()) least = std::min(least, leaves_.back().bound);
  for (const Open& node : batch_) least = std::min(least, node.bound);
  return least;
}

double Tree::bound() const { return std::min({open_bound(), dismissed_, dropped_}); }

bool Tree::has_proof() const { return open_bound() >= judge_.cutoffs().level; }

bool Tree::has_ranking() const {
  return std::min(open_bound(), dropped_) >= judge_.cutoffs().ranking;
}

void Tree::drop_hopeless(const Cutoffs& cutoffs) {
  while (!open_.empty()) {
    const double highest = open_.rbegin()->bound;
    if (highest >= cutoffs.ranking)
      dismissed_ = std::min(dismissed_, highest);
    else if (highest >= cutoffs.level && open_bytes_ > RoundPolicy::most_open_bytes)
      dropped_ = std::min(dropped_, highest);
    else
      return;
    take_open(std::prev(open_.end()));
  }
}

void Tree::choose_batch(double level, std::size_t size) {
  const bool is_full = open_bytes_ > RoundPolicy::most_open_bytes;
  while (batch_.size() < size && !open_.empty() && open_.begin()->bound < level)
    batch_.push_back(
        take_open(is_full ? std::prev(open_.lower_bound({level, 0, {}})) : open_.begin()));
}

bool Tree::has_ended() {
  has_ended_ = has_ended_ || judge_.must_end(bound(), n_nodes_);
  return has_ended_;
}

// The result has, for each node of the batch that this rank has begun, its position and that of
// its dive.
std::string Tree::search_batch(const Cutoffs& cutoffs, std::int64_t nodes_each) {
  const StopTest must_end_here = [&] { return judge_.must_end_here(); };
  ByteWriter results;
  std::size_t next = comm_.rank();
  std::optional<Dive> dive;
  const auto end_dive = [&] {
    results.count(next);
    results.text(dive->result());
    dive.reset();
    next += comm_.size();
  };
  do {
    const Stopwatch since_meeting;
    for (bool is_first = true; next < batch_.size(); is_first = false) {
      if (!is_first &&
          (since_meeting.seconds() > RoundPolicy::seconds_between_meetings || must_end_here()))
        break;
      if (!dive)
        dive.emplace(brancher_, cutoffs, node_from(batch_[next].bytes), nodes_each, must_end_here);
      else
        dive->step();
      if (dive->is_done()) end_dive();
    }
  } while (comm_.any(next < batch_.size()) && !has_ended());
  if (dive) end_dive();
  return std::move(results.bytes);
}

void Tree::merge(const std::string& own_results) {
  const std::vector<char> all =
      all_gather(comm_, std::vector<char>(own_results.begin(), own_results.end()));
  std::vector<std::string_view> results(batch_.size());
  for (ByteReader reader({all.data(), all.size()}); !reader.is_at_end();) {
    const std::size_t position = reader.count();
    results[position] = reader.text();
  }
  const std::vector<Open> batch = std::exchange(batch_, {});
  for (std::size_t k = 0; k < batch.size(); ++k) {
    if (results[k].empty()) {
      add_open(batch[k].bytes);
      continue;
    }
    ByteReader reader(results[k]);
    n_nodes_ += static_cast<std::int64_t>(reader.count());
    dismissed_ = std::min(dismissed_, reader.number());
    for (auto left = reader.count(); left > 0; --left) add_open(reader.text());
    for (std::vector<Open>* list : {&leaves_, &hints_})
      for (auto left = reader.count(); left > 0; --left) {
        const std::string_view bytes = reader.text();
        list->push_back({ByteReader(bytes).number(), n_serials_++, std::string(bytes)});
      }
  }
  for (std::vector<Open>* list : {&leaves_, &hints_}) std::sort(list->rbegin(), list->rend());
}

void Tree::judge_leaves() {
  constexpr int solves_between_checks = 8;
  int n_solves = 0;
  const auto may_solve = [&] { return ++n_solves % solves_between_checks != 0 || !has_ended(); };
  for (; !hints_.empty() && hints_.back().bound < judge_.cutoffs().ranking && may_solve();
       hints_.pop_back())
    judge_.consider(node_from(hints_.back().bytes));
  hints_.clear();
  for (bool is_solving = true; !leaves_.empty(); leaves_.pop_back()) {
    const Open& leaf = leaves_.back();
    is_solving = is_solving && leaf.bound < judge_.cutoffs().ranking && may_solve();
    if (const std::optional<double> bound =
            is_solving ? judge_.judge(node_from(leaf.bytes)) : std::nullopt)
      dismissed_ = std::min(dismissed_, std::max(*bound, leaf.bound));
    else
      add_open(leaf.bytes);
  }
}

void Tree::search(std::int64_t least_for_ranking) {
  for (;;) {
    Cutoffs cutoffs = judge_.cutoffs();
    drop_hopeless(cutoffs);
    // The root always gets its turn, so that there is a bound to report.
    if (open_.empty() || (n_nodes_ > 0 && has_ended())) return;
    const bool is_proving = !has_proof();
    if (!is_proving) {
      if (n_nodes_ - n_nodes_of_proof_ >= std::max(n_nodes_of_proof_, least_for_ranking)) return;
      cutoffs.level = cutoffs.ranking;
    }
    const std::int64_t nodes_in_round = n_nodes_ / RoundPolicy::nodes_so_far_per_node;
    const std::int64_t nodes_each =
        std::clamp(nodes_in_round / RoundPolicy::wanted_dives, RoundPolicy::shortest_dive,
                   RoundPolicy::longest_dive);
    choose_batch(cutoffs.level,
                 std::clamp<std::int64_t>(nodes_in_round / nodes_each, 1, RoundPolicy::most_dives));
    merge(search_batch(cutoffs, nodes_each));
    if (is_proving) n_nodes_of_proof_ = n_nodes_;
    judge_leaves();
    if (!open_.empty() && !has_ended_) judge_.end_round(node_from(open_.begin()->bytes), n_nodes_);
  }
}

void Tree::write(ByteWriter& bytes) const {
  bytes.count(n_nodes_);
  bytes.count(n_nodes_of_proof_);
  bytes.number(dismissed_);
  bytes.number(dropped_);
  bytes.count(open_.size() + batch_.size() + leaves_.size());
  for (const Open& node : open_) bytes.text(node.bytes);
  for (const std::vector<Open>* list : {&batch_, &leaves_})
    for (const Open& node : *list) bytes.text(node.bytes);
}

void Tree::read(ByteReader& bytes) {
  n_nodes_ = static_cast<std::int64_t>(bytes.count());
  n_nodes_of_proof_ = static_cast<std::int64_t>(bytes.count());
  dismissed_ = bytes.number();
  dropped_ = bytes.number();
  open_.clear();
  open_bytes_ = 0;
  for (auto left = bytes.count(); left > 0; --left) add_open(bytes.text());
}

}  // namespace spoc
