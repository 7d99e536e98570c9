// The master role on one OpenFlow connection. The switch itself then refuses a deposed leader's messages.
#pragma once

#include "south/leadership.hpp"
#include "wire/openflow/role.hpp"

namespace weft::south {

class ControllerRole {
 public:
  explicit ControllerRole(const Leadership& leadership) : leadership_(leadership) {}

  /// It stays so until the next leader claims the role, so guests are answered even while nobody leads.
  bool is_master() const { return !leadership_.shared || held_in_.has_value(); }
  bool may_write() const;

  // Each appends to `out` what must be sent.
  void greet(Bytes& out) const;
  /// Does nothing unless this member leads and lacks the role. Repeat it until may_write().
  void claim(Bytes& out);
  /// Takes a role reply or a role status.
  Result<> hear(const of::Message& message, Bytes& out);
  /// The switch has refused a role request.
  void retry(Bytes& out);

 private:
  enum class Step : uint8_t { idle, querying, requesting };

  struct HigherTerm {
    uint64_t generation = 0;
    Time since;
  };

  void request(uint64_t term, uint64_t generation, Bytes& out);

  const Leadership& leadership_;
  /// The switch knows a higher term: either this member is deposed, or terms have begun again in a new etcd.
  std::optional<HigherTerm> higher_term_;
  Step step_ = Step::idle;
  uint64_t requested_in_ = 0;
  std::optional<uint64_t> held_in_;
  /// Until then another unelected member is left to look after the switch.
  Time yields_until_;
};

}  // namespace weft::south
