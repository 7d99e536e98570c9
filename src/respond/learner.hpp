// Keeps State::learnt true: admits what ARP and neighbour discovery claim, moves it, checks it and forgets
// it.
#pragma once

#include "respond/prober.hpp"

namespace weft::respond {

constexpr size_t most_learnt_per_port = 256;
constexpr size_t most_learnt_per_network = 8192;

class Learner {
 public:
  Learner(const Context& context, Prober& prober);

  void hear(const Punted& punted, Time now);
  /// The engine must be settled.
  void tick(Time now);

 private:
  /// Ahead of State::learnt while a write is on its way.
  struct Entry {
    model::LearntAddress value;
    /// Two owners that fight over an address cause one write a second.
    Time next_write;
    unsigned unanswered = 0;
  };
  struct Changes {
    HashSet<AddressKey> addresses;
    HashSet<Uuid> ports;
  };

  void claim(const AddressKey& key, const model::LearntAddress& value, Time now);
  bool is_admissible(const AddressKey& key, const model::LearntAddress& value) const;
  bool has_room(const AddressKey& key, const model::LearntAddress& value) const;
  /// Null once the plug that the address was learnt on has gone.
  const net::Binding* plug_of(const model::LearntAddress& value) const;
  Duration check_interval(const AddressKey& key) const;

  Entry& put(const AddressKey& key, const model::LearntAddress& value);
  void unlist(const AddressKey& key, const std::optional<Uuid>& port);
  void drop(const AddressKey& key, Time now);
  void write(const AddressKey& key, Time now);
  void forget(const AddressKey& key, Time now);
  void follow_state(const AddressKey& key, Time now);
  void check_plugs(const Uuid& port, Time now);
  void check(const AddressKey& key, Time now);

  const Context& context_;
  Prober& prober_;
  HashMap<AddressKey, Entry> entries_;
  HashMap<Uuid, HashSet<AddressKey>> by_port_;
  HashMap<Uuid, size_t> per_network_;
  Agenda<AddressKey> writes_;
  Agenda<AddressKey> checks_;
  Time next_warning_;
  /// The tables' watchers hold it weakly, as they outlast this object.
  std::shared_ptr<Changes> changes_ = std::make_shared<Changes>();
};

}  // namespace weft::respond
