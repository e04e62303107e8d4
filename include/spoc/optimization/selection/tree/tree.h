#pragma once

#include <functional>
#include <optional>
#include <set>

#include "spoc/base/communicator.h"
#include "spoc/optimization/selection/box_program.h"
#include "spoc/optimization/selection/tree/tree_node.h"

namespace spoc {

struct Cutoffs {
  /// A node with this bound has no choice that is better than the best. It can wait.
  double level = HUGE_VAL;
  /// One with this bound has none of the next best either, and is dismissed.
  double ranking = HUGE_VAL;
};

/// What becomes of a node. All its choices are in the children and the leaves, or have at least the
/// `dismissed` bound, unless it waits.
struct Expansion {
  std::vector<TreeNode> children = {};
  /// For the judge, who gives their last bound
  std::vector<TreeNode> leaves = {};
  /// Leaves that look good, and that are in a child too
  std::vector<TreeNode> hints = {};
  double dismissed = HUGE_VAL;
  /// Whether it is to be expanded again, once the judge has seen its hint.
  bool waits = false;
};

/// Bounds nodes and divides them. It works on one rank alone.
class Brancher {
 public:
  virtual ~Brancher() = default;
  virtual std::vector<TreeNode> roots() const = 0;
  /// Raises the node's bound, and gives it its relaxed solution. It may stop at a cutoff.
  virtual void bound(TreeNode& node, const Cutoffs& cutoffs, const StopTest& must_end) = 0;
  /// For a bounded node. The first one of a dive may spend more on a hint.
  virtual Expansion expand(const TreeNode& node, const Cutoffs& cutoffs, bool is_first) = 0;
};

/// Keeps the best choices. All members are collective but the last.
class Judge {
 public:
  virtual ~Judge() = default;
  virtual Cutoffs cutoffs() const = 0;
  /// Solves a leaf, and returns its bound; nothing if that was cut short.
  virtual std::optional<double> judge(const TreeNode& leaf) = 0;
  virtual void consider(const TreeNode& hint) = 0;
  /// After each round, with the node of the lowest bound
  virtual void end_round(const TreeNode& lowest, std::int64_t n_nodes) = 0;
  /// Several times a second, with the present bound on all choices. Once true, it must stay so.
  virtual bool must_end(double bound, std::int64_t n_nodes) = 0;
  /// Whether this rank expects that to be true next time.
  virtual bool must_end_here() = 0;
};

/// Branch and bound, shared by all ranks. Every rank has the list of the open nodes. In a round,
/// those with the lowest bounds are dealt out, and each is searched depth first for a number of
/// nodes. Then all ranks get what is left open, and judge the leaves together. Nothing in a round
/// depends on the number of ranks, or on the clock. All members but the constant ones are
/// collective.
class Tree {
 public:
  Tree(const Communicator& comm, Brancher& brancher, Judge& judge);

  /// Until the best choice is proved, and then for the next best, which get as many nodes again, or
  /// `least_for_ranking`.
  void search(std::int64_t least_for_ranking);

  /// On the objective of all choices that the judge has not been given; at any time
  double bound() const;
  /// Whether none of those is below the judge's cutoff for the best choice, or for the ranking.
  bool has_proof() const;
  bool has_ranking() const;
  std::int64_t n_nodes() const { return n_nodes_; }

  /// All that a later search needs to go on; at any time.
  void write(ByteWriter& bytes) const;
  void read(ByteReader& bytes);

 private:
  struct Open {
    double bound;
    std::int64_t serial;
    std::string bytes;

    bool operator<(const Open& other) const {
      return std::tie(bound, serial) < std::tie(other.bound, other.serial);
    }
  };

  double open_bound() const;
  void add_open(std::string_view bytes);
  Open take_open(std::set<Open>::iterator position);
  void drop_hopeless(const Cutoffs& cutoffs);
  void choose_batch(double level, std::size_t size);
  std::string search_batch(const Cutoffs& cutoffs, std::int64_t nodes_each);
  void merge(const std::string& own_results);
  void judge_leaves();
  bool has_ended();

  Communicator comm_;
  Brancher& brancher_;
  Judge& judge_;
  std::set<Open> open_;
  std::size_t open_bytes_ = 0;
  std::int64_t n_serials_ = 0;
  /// Those of the present round, and what it has left for the judge, the lowest bound last
  std::vector<Open> batch_;
  std::vector<Open> leaves_;
  std::vector<Open> hints_;
  std::int64_t n_nodes_ = 0;
  std::int64_t n_nodes_of_proof_ = 0;
  /// The least bound of the nodes that were dismissed, and of those that only the ranking needed
  /// and that had no room
  double dismissed_ = HUGE_VAL;
  double dropped_ = HUGE_VAL;
  bool has_ended_ = false;
};

}  // namespace spoc
