#include "api/openstack/board.hpp"

#include "net/derivation.hpp"

namespace weft::api {

using model::Kind;

std::shared_ptr<StatusBoard> StatusBoard::open(io::Loop& loop, const Backend& backend) {
  auto board = std::make_shared<StatusBoard>(loop, backend);
  board->watch();
  for (const auto& [id, port] : backend.state.ports) board->touch({Kind::port, id});
  for (const auto& [id, floating] : backend.state.floating_ips) board->touch({Kind::floating_ip, id});
  for (const auto& [router, all] : backend.derivation.nat.translations) {
    board->touched_routers_.insert(router);
  }
  return board;
}

// The tables outlive the board, and keep their watchers.
void StatusBoard::watch() {
  const auto object = [weak = weak_from_this()](Kind kind) {
    return [weak, kind](const Uuid& id) {
      if (const auto board = weak.lock()) board->touch({kind, id});
    };
  };
  const auto router = [weak = weak_from_this()](const Uuid& id) {
    if (const auto board = weak.lock()) {
      board->touched_routers_.insert(id);
      board->schedule();
    }
  };
  const net::Derivation& derived = backend_->derivation;
  backend_->state.ports.watch(object(Kind::port));
  backend_->state.floating_ips.watch(object(Kind::floating_ip));
  derived.switching.bindings.watch(object(Kind::port));
  derived.switching.unbound_ports.watch(object(Kind::port));
  derived.routing.routers.watch(router);
  derived.nat.translations.watch(router);
}

void StatusBoard::touch(const Key& key) {
  touched_.insert(key);
  // What was reported may no longer be true of the object as it is now.
  if (const auto found = entries_.find(key); found != entries_.end()) {
    order_.erase(std::exchange(found->second.position, 0));
    found->second.batch.reset();
    if (key.first == Kind::floating_ip && found->second.place.router) {
      touched_routers_.insert(*found->second.place.router);
    }
  }
  schedule();
}

void StatusBoard::schedule() {
  if (std::exchange(scheduled_, true)) return;
  soon_.after({}, [this] {
    backend_->when_settled([weak = weak_from_this()] {
      if (const auto board = weak.lock()) board->review();
    });
  });
}

void StatusBoard::review() {
  scheduled_ = false;
  const HashSet<Key> touched = std::exchange(touched_, {});
  HashSet<Key> keys = touched;
  HashMap<Uuid, Place> translated;
  for (const Uuid& router : std::exchange(touched_routers_, {})) {
    if (const auto found = by_router_.find(router); found != by_router_.end()) {
      keys.insert(found->second.begin(), found->second.end());
    }
    for (const auto& translation : backend_->derivation.nat.translations.all(router)) {
      keys.insert({Kind::floating_ip, translation.id});
      translated[translation.id] = {.working = true, .host = translation.host.id, .router = router};
    }
  }

  const Position before = last_;
  Batches batches;
  for (const Key& key : keys) {
    const auto& [kind, id] = key;
    const bool is_port = kind == Kind::port;
    if (is_port ? backend_->state.ports.peek(id) == nullptr
                : backend_->state.floating_ips.peek(id) == nullptr) {
      forget(key);
      continue;
    }
    const Place place = is_port ? place_of_port(id) : translated[id];
    if (touched.contains(key) || entries_[key].place != place) update(key, place, batches);
  }
  for (const auto& [host, batch] : batches) {
    batch->confirmation =
        backend_->when_host_confirms(host, [this, weak = std::weak_ptr(batch)] { confirm(weak.lock()); });
  }
  if (last_ != before) wake_readers();
}

StatusBoard::Place StatusBoard::place_of_port(const Uuid& id) const {
  const net::Derivation& derived = backend_->derivation;
  if (const net::Binding* binding = derived.switching.bindings.find(id)) {
    return {.working = true, .host = binding->at.host, .plug_serial = binding->plug_serial};
  }
  if (const net::Unbound* why = derived.switching.unbound_ports.find(id);
      why != nullptr && *why == net::Unbound::link_down) {
    const auto& plugs = derived.switching.plugs_of.all(id);
    return {.plug_serial = plugs[plugs.size() - 1].seniority, .awaits_link = true};
  }
  const model::Port& port = *backend_->state.ports.peek(id);
  const bool of_router =
      port.role == model::PortRole::router_interface || port.role == model::PortRole::router_gateway;
  if (!of_router || !port.device) return {};
  return {.working = port.admin_up && derived.routing.routers.peek(*port.device) != nullptr,
          .router = port.device};
}

void StatusBoard::update(const Key& key, const Place& place, Batches& batches) {
  const bool stays_active = is_active(key) && entries_.at(key).place == place;
  forget(key);
  Entry& entry = entries_[key] = {.place = place, .active = stays_active};
  if (place.router) by_router_[*place.router].insert(key);
  if (!place.host) return report(key, entry);
  std::shared_ptr<Batch>& batch = batches[*place.host];
  if (!batch) batch = std::make_shared<Batch>();
  batch->keys.push_back(key);
  entry.batch = batch;
}

void StatusBoard::forget(const Key& key) {
  const auto found = entries_.find(key);
  if (found == entries_.end()) return;
  order_.erase(found->second.position);
  if (const auto& router = found->second.place.router) {
    by_router_[*router].erase(key);
    if (by_router_[*router].empty()) by_router_.erase(*router);
  }
  entries_.erase(found);
}

void StatusBoard::confirm(const std::shared_ptr<Batch>& batch) {
  for (const Key& key : batch->keys) {
    const auto found = entries_.find(key);
    if (found != entries_.end() && found->second.batch == batch) report(key, found->second);
  }
  wake_readers();
}

void StatusBoard::report(const Key& key, Entry& entry) {
  entry.active = entry.place.working;
  entry.batch.reset();
  entry.position = ++last_;
  order_.emplace(entry.position, key);
}

void StatusBoard::wake_readers() {
  for (const auto& weak : std::exchange(readers_, {})) {
    if (const auto callback = weak.lock()) (*callback)();
  }
}

bool StatusBoard::is_active(const Key& key) const {
  const auto found = entries_.find(key);
  return found != entries_.end() && found->second.active;
}

bool StatusBoard::is_connected(HostId host) const {
  return backend_->state.connected_hosts.peek(host) != nullptr;
}

bool StatusBoard::is_presumed_active(const Key& key) const {
  const auto found = entries_.find(key);
  if (found == entries_.end()) return false;
  const Entry& entry = found->second;
  return entry.active || (entry.batch && !is_connected(*entry.place.host));
}

void StatusBoard::when_confirmed(std::vector<Key> keys, Duration patience, std::function<void()> callback) {
  const auto question = std::make_shared<Question>(
      Question{std::move(keys), std::move(callback), std::make_unique<io::Timer>(*loop_)});
  questions_.insert(question);
  question->deadline->after(patience, [this, asked = std::weak_ptr(question)] { consider(asked, true); });
  consider(question, false);
}

void StatusBoard::consider(const std::weak_ptr<Question>& asked, bool overdue) {
  backend_->when_settled([this, asked, overdue] {
    const auto question = asked.lock();
    if (!question) return;
    question->report.reset();
    review();
    const bool waits = std::ranges::any_of(question->keys, [this](const Key& key) {
      const auto found = entries_.find(key);
      return found != entries_.end() && found->second.batch && is_connected(*found->second.place.host);
    });
    if (waits && !overdue) {
      question->report = when_reported([this, asked] { consider(asked, false); });
    } else if (questions_.erase(question) != 0) {
      question->callback();
    }
  });
}

std::vector<StatusBoard::Report> StatusBoard::after(Position position, size_t most) const {
  std::vector<Report> reports;
  for (auto at = order_.upper_bound(position); at != order_.end() && reports.size() < most; ++at) {
    const Entry& entry = entries_.at(at->second);
    reports.push_back(
        {at->first, at->second, entry.active, entry.place.plug_serial, entry.place.awaits_link});
  }
  return reports;
}

StatusBoard::Wait StatusBoard::when_reported(std::function<void()> callback) {
  std::erase_if(readers_, [](const auto& weak) { return weak.expired(); });
  auto held = std::make_shared<std::function<void()>>(std::move(callback));
  readers_.push_back(held);
  return held;
}

}  // namespace weft::api
