// Choices that must stay stable. A rule asks for one by name and holds it like a row; it is stored, and it is
// given up only once the engine has settled with no rule asking.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>

#include "engine/engine.hpp"

namespace weft::engine {

class Allocations : RowOwner {
 public:
  struct Change {
    std::string key;
    std::optional<uint64_t> value;
  };

  explicit Allocations(Engine& engine);

  /// Takes a stored choice or its erasure: before the engine first runs, or while following.
  virtual void restore(const std::string& key, std::optional<uint64_t> value);
  /// While following, another process chooses. A rule gets only what was restored, and nothing is given up.
  void follow(bool following);
  /// A rule has asked for a choice that the other process has yet to make.
  bool is_waiting() const { return wanted_.holders > 0; }
  /// For a rule: the number that a key has already. This does not hold it.
  std::optional<uint64_t> present_number(const std::string& key) { return ask(key); }

  /// Gives up the choices that no rule holds.
  virtual void collect();
  /// What must be stored since the last call.
  virtual std::vector<Change> take_changes();
  /// All that must be stored.
  virtual std::vector<Change> all() const;

 protected:
  Engine& engine() const { return *engine_; }
  bool is_following() const { return following_; }
  /// The present choice, for a rule.
  std::optional<uint64_t> ask(const std::string& key);
  /// The rule runs again when following starts or ends.
  void depend_on_role();
  void wait();
  void choose(const std::string& key, uint64_t value);
  size_t users_of(uint64_t value) const;
  size_t values_in_use() const { return users_.size(); }

 private:
  struct Choice : Row {
    const std::string* key = nullptr;
    /// Nothing once its erasure was restored, until the rules have let go of it.
    std::optional<uint64_t> value;
  };

  std::optional<uint64_t> current(const std::string& key) const;
  Choice& assign(const std::string& key, std::optional<uint64_t> value);
  void abandon(Row& row) override;

  Engine* engine_;
  /// The topic of the role, and the seed of the keys' topics.
  Topic topic_;
  bool following_ = false;
  Row wanted_{.owner = this};
  std::map<std::string, Choice> choices_;
  HashMap<uint64_t, size_t> users_;
  HashSet<std::string> unheld_;
  HashSet<std::string> changed_;
};

/// Distinct numbers from a range, handed out in a circle so that a freed one is reused last.
class Pool : public Allocations {
 public:
  Pool(Engine& engine, uint64_t first, uint64_t last);

  /// Nothing when the range is used up; the rule then runs again when a number is freed.
  /// `reserve` numbers are left for other callers.
  std::optional<uint64_t> number_for(const std::string& key, uint64_t reserve = 0);
  /// Gives `key` the number that an earlier version stored under `former`, if there is one.
  void inherit(const std::string& key, const std::string& former);

  void restore(const std::string& key, std::optional<uint64_t> value) override;
  void collect() override;
  std::vector<Change> take_changes() override;
  std::vector<Change> all() const override;

 private:
  bool is_used_up(uint64_t reserve) const { return values_in_use() + reserve > last_ - first_; }

  uint64_t first_;
  uint64_t last_;
  uint64_t next_;
  uint64_t stored_next_;
  Topic vacancy_;
};

/// A number for each name, which a rule works out from the last one. Only one unit may use a name.
class Ledger : public Allocations {
 public:
  using Allocations::Allocations;
  /// `revise` gets the present number, if any, and must give the same again when it gets its own result.
  uint64_t keep(const std::string& key, const std::function<uint64_t(std::optional<uint64_t>)>& revise);
};

/// Gives each role to one candidate. Only one unit may ask about a role.
class Election : public Allocations {
 public:
  struct Candidate {
    /// The holder of a role keeps it until a candidate of a lower tier exists.
    uint8_t tier = 0;
    /// Counts only when the role must be given anew; after it, the fewest roles win.
    bool last_resort = false;
    uint64_t id = 0;
    auto operator<=>(const Candidate&) const = default;
  };

  using Allocations::Allocations;
  std::optional<uint64_t> elect(const std::string& role, std::span<const Candidate> candidates);
};

}  // namespace weft::engine
