// The incremental engine. A rule is a pure function that runs once per key of a table; that run is a unit.
// The engine records what each unit reads and which rows it emits. When something it read changes, the unit
// runs again, and the rows it no longer emits go. So no rule has a delete path or sees the order of events.
#pragma once

#include <bitset>
#include <cstdint>
#include <limits>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "engine/node_map.hpp"

namespace weft::engine {

/// A hash of one key of one table. A collision only makes a unit run needlessly.
using Topic = uint64_t;
/// A rule's place in the order of rules. A rule reads only what lower ranks write.
using Rank = size_t;

class RowOwner;
class Stage;
struct Unit;

/// Exists while at least one unit holds it.
struct Row {
  RowOwner* owner = nullptr;
  uint32_t holders = 0;
};

class Pinned {
 public:
  Pinned() = default;
  Pinned(const Pinned&) = delete;
  Pinned& operator=(const Pinned&) = delete;

 protected:
  ~Pinned() = default;
};

class RowOwner : Pinned {
 public:
  virtual ~RowOwner() = default;
  virtual void abandon(Row& row) = 0;
};

/// One read by one unit, linked with the other reads of its topic.
struct Read {
  /// Topics have their lowest bit set, and addresses do not.
  bool is_first() const { return (topic_or_previous & 1) != 0; }

  Unit* unit = nullptr;
  Read* next = nullptr;
  /// Only the first read of a topic needs to know it.
  uint64_t topic_or_previous = 0;
};

/// There are about twenty for each port, so it is packed: its reads and its rows share one block.
struct Unit : NodeIndex::Node, Pinned {
  Unit(Topic topic, Rank of_rule) : NodeIndex::Node{{}, topic}, rank(static_cast<uint16_t>(of_rule)) {}
  ~Unit() {
    if (block != nullptr) release(block, block_size());
  }

  std::span<Read> reads() const { return {static_cast<Read*>(block), read_count}; }
  std::span<Row*> rows() const { return {reinterpret_cast<Row**>(reads().data() + read_count), row_count}; }
  size_t block_size() const { return reads().size_bytes() + rows().size_bytes(); }

  void* block = nullptr;
  uint32_t read_count = 0;
  uint32_t row_count = 0;
  uint16_t rank;
  bool dirty = false;
};

/// The tables that a group of rules may read and write, by their numbers.
struct Access {
  using Tables = std::bitset<256>;

  std::string group;
  Tables reads;
  Tables writes;
};

/// A rule, without the type of its key.
class Stage : Pinned {
 public:
  virtual ~Stage() = default;
  void limit_to(const Access& access) { access_ = &access; }
  virtual void derive(const Unit& unit) = 0;
  virtual void forget(Unit& unit) = 0;

 protected:
  Rank rank() const { return rank_; }

 private:
  friend class Engine;
  Rank rank_ = 0;
  const Access* access_ = nullptr;
  std::vector<Unit*> dirty_;
};

class Engine : Pinned {
 public:
  static constexpr size_t unlimited = std::numeric_limits<size_t>::max();

  /// Runs up to `budget` dirty units of the ranks below `end`, lowest first. True when none is left.
  /// What a rule throws is passed on. Its unit then has no rows, and the next call goes on with the others.
  bool run(size_t budget = unlimited, Rank end = unlimited);
  /// The rank that the next rule will get.
  Rank next_rank() const { return stages_.size(); }
  uint64_t units_run() const { return units_run_; }
  /// What each unit threw, until it runs again without throwing.
  const HashMap<const Unit*, std::string>& failures() const { return failures_; }

  // The rest is for tables and rules.
  Stage& add(std::unique_ptr<Stage> stage);
  size_t new_table_number() { return ++tables_; }
  uint64_t new_table_seed() { return hash_of(new_table_number()); }
  bool deriving() const { return running_ != nullptr; }
  /// A unit's own key needs no record, since the table wakes it.
  void note_read(Topic topic) {
    if (topic != running_->hash) topics_.push_back(topic | 1);
  }
  /// Throws unless the running rule's group has declared this use of the table.
  void check_access(Access::Tables Access::* use, size_t table) const;
  void note_change(Topic topic);
  void mark(Unit& unit);
  void hold(Row& row);

 private:
  void run_unit(Unit& unit);
  void keep_outcome(Unit& unit);
  void let_go(std::span<Row* const> rows);
  void link(Read& read, Topic topic);
  void unlink(const Read& read);

  std::vector<std::unique_ptr<Stage>> stages_;
  HashMap<Topic, Read*> readers_;
  Unit* running_ = nullptr;
  std::vector<Topic> topics_;
  std::vector<Row*> rows_;
  HashMap<const Unit*, std::string> failures_;
  uint64_t tables_ = 0;
  uint64_t units_run_ = 0;
};

}  // namespace weft::engine
