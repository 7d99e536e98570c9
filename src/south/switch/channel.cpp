#include "south/switch/channel.hpp"

#include "base/log.hpp"
#include "south/switch/identity.hpp"

namespace weft::south {
namespace {

constexpr Serial reconciliation = 0;
constexpr size_t max_unanswered = 100'000;
constexpr size_t max_held_entries = 20'000'000;
constexpr unsigned audits_per_comparison = 10;

}  // namespace

void Channel::send_encoded(const auto& encode) {
  Bytes messages;
  encode(messages);
  stream_->send(messages);
}

Channel::Channel(SwitchContext& context, std::unique_ptr<io::Stream> stream)
    : context_(context),
      stream_(std::move(stream)),
      keepalive_(
          context.loop, context.options.probe_interval, [this] { send(of::Type::echo_request, 0); },
          [this] { close({"it does not answer"}); }),
      controller_role_(context.options.leadership) {
  stream_->start({.on_input = [this](ByteView input) { return receive(input); },
                  .on_close = [this](const Error& why) { close(why); }});
  send_encoded([&](Bytes& out) { of::encode_hello(out); });
}

void Channel::activate() {
  if (phase_ != Phase::unannounced) return;
  phase_ = Phase::standby;
  refresh();
  audit_.after(context_.options.audit_interval, [this] { audit(); });
}

void Channel::update(Switches::Entries removed, Switches::Entries added, Serial serial) {
  const auto is_refused = [this](const of::Entry* entry) {
    return refused_.contains(of::EntryKey::of(*entry));
  };
  if (phase_ == Phase::streaming) {
    if (!controller_role_.may_write() || std::ranges::any_of(removed, is_refused)) {
      refresh();
    } else if (stream_->queued() > context_.options.queue_limit || unanswered_.size() >= max_unanswered) {
      report("overflow", "it is too far behind, and will be reconciled when it has caught up");
      repair_soon();
    }
  }
  // In every other phase a reconciliation is to come, which will see the change.
  if (phase_ != Phase::streaming) {
    expected_drift_.add(removed);
    expected_drift_.add(added);
    return;
  }
  const auto& tables = context_.options.route_tables;
  Difference difference =
      deferred_.slots.empty()
          ? delta(removed, added, ++last_xid_, tables)
          : delta(deferred_.sendable(removed, true), deferred_.sendable(added, false), ++last_xid_, tables);
  flows_ += difference.flows;
  send_changes(std::move(difference.messages), serial);
  if (!difference.oversize.empty()) refresh();
}

void Channel::in_turn(std::function<void()> task, Serial serial) {
  waiting_->push_back(serial);
  const auto queued = [this, alive = std::weak_ptr(waiting_)] {
    return alive.expired() ? 0 : stream_->queued();
  };
  context_.pacer.add(this, queued,
                     [this, alive = std::weak_ptr(waiting_), run = std::move(task)]() -> size_t {
                       if (alive.expired() || closed_) return 0;
                       const size_t before = bytes_sent_;
                       const Serial promised = waiting_->front();
                       const size_t barriers = unanswered_.size();
                       waiting_->pop_front();
                       run();
                       // Those who wait for `promised` must now wait for what the task has sent.
                       if (unanswered_.size() > barriers && promised != reconciliation) {
                         for (Serial& sent : unanswered_) sent = std::min(sent, promised);
                       }
                       note_progress();
                       return bytes_sent_ - before;
                     });
}

void Channel::keep_until_answered(Serial serial, std::shared_ptr<void> token) {
  if (phase_ > Phase::standby && !has_answered(serial) && tokens_.size() < max_unanswered)
    tokens_.emplace_back(serial, std::move(token));
}

void Channel::refresh() {
  if (!is_active()) return;
  context_.progressed(id_);
  send_encoded([&](Bytes& out) { controller_role_.claim(out); });
  if (phase_ == Phase::reading || (phase_ == Phase::deriving && controller_role_.may_write())) return;
  retry_.cancel();
  if (!controller_role_.may_write()) return stand_by();
  phase_ = Phase::draining;
  if (unanswered_.empty()) read_tables();
}

void Channel::probe(Duration timeout) {
  if (!is_active() || probe_ != Probe::none) return;
  probe_ = Probe::sent;
  send(of::Type::echo_request, 0);
  probing_.after(timeout, [this] {
    probe_ = Probe::unanswered;
    context_.observer.host_silent(*id_, true);
  });
}

void Channel::end_probe() {
  probing_.cancel();
  if (std::exchange(probe_, Probe::none) == Probe::unanswered) context_.observer.host_silent(*id_, false);
}

void Channel::stand_by() {
  phase_ = Phase::standby;
  installed_ = {};
  expected_drift_ = {};
  tokens_.clear();
  send_encoded([&](Bytes& out) { monitor_.stop(out); });
  if (context_.options.leadership.term()) retry_.after(renewal_poll, [this] { refresh(); });
}

void Channel::compare_soon() {
  changed_by_others_ = true;
  comparing_.after(monitor_.comparison_delay(io::Loop::now()), [this] {
    // A dump that is under way may be older than the change. In earlier phases, a dump is still to come.
    if (changed_by_others_ && phase_ == Phase::streaming) return refresh();
    if (changed_by_others_ && phase_ >= Phase::reading) return compare_soon();
  });
}

void Channel::packet_out(ByteView packet, const of::Actions& actions) {
  if (!is_active() || !controller_role_.is_master() || stream_->queued() > context_.options.queue_limit)
    return;
  Bytes message;
  if (const auto encoded = of::encode_packet_out(message, packet, actions); !encoded) {
    return report("packet-out", encoded.error().message);
  }
  stream_->send(message);
}

void Channel::close(Error why) {
  if (std::exchange(closed_, true)) return;
  if (is_active()) {
    log::warning("{}: OpenFlow from {} ended: {}", context_.observer.label(*id_), remote(), why.message);
  } else {
    context_.refusals.write(log::Level::info,
                            fmt::format("OpenFlow from {} ended: {}", remote(), why.message), why.message);
  }
  phase_ = Phase::handshake;
  context_.progressed(id_);
  retry_.cancel();
  audit_.cancel();
  end_probe();
  stream_->finish();
  closing_.after({}, [this] { context_.closed(*this); });
}

bool Channel::has_answered(Serial serial) const {
  const auto all_later = [serial](const std::deque<Serial>& open) {
    return open.empty() || open.front() > serial;
  };
  return phase_ == Phase::streaming && all_later(unanswered_) && all_later(*waiting_);
}

size_t Channel::receive(ByteView input) {
  keepalive_.heard();
  if (probe_ != Probe::none) end_probe();
  size_t used = 0;
  while (!closed_) {
    const auto message = of::next_message(input.subspan(used));
    if (message && !*message) break;
    const auto handled = message ? handle(**message) : std::unexpected(message.error());
    if (!handled) {
      if (is_active()) context_.report_error(*id_, handled.error().message);
      close(handled.error());
      break;
    }
    used += (*message)->size();
  }
  return used;
}

Result<> Channel::handle(const of::Message& message) {
  if (message.type == of::Type::echo_request) {
    send(of::Type::echo_reply, message.xid, message.body);
    return {};
  }
  if (phase_ == Phase::handshake) return on_handshake(message);
  if (message.version != of::version)
    return fail("it sent a message of OpenFlow version {}", message.version);
  if (!is_active()) return {};
  switch (message.type) {
    case of::Type::error: return on_error(message);
    case of::Type::multipart_reply: return on_dump(message.body);
    case of::Type::barrier_reply: return on_barrier();
    case of::Type::request_forward:
      if (!changed_by_others_) compare_soon();
      return {};
    case of::Type::role_reply:
    case of::Type::role_status: return on_role(message);
    case of::Type::packet_in: {
      if (!controller_role_.is_master()) return {};
      const auto packet = of::decode_packet_in(message.body);
      if (!packet) return std::unexpected(packet.error());
      context_.observer.packet_in(*id_, *packet);
      return {};
    }
    default: return {};
  }
}

Result<> Channel::on_handshake(const of::Message& message) {
  if (message.type == of::Type::hello) {
    if (!of::offers_our_version(message)) return fail("it does not offer OpenFlow 1.5");
    if (last_xid_ != 0) return fail("it said hello twice");
    send(of::Type::features_request, ++last_xid_);
  } else if (message.type == of::Type::features_reply) {
    const auto id = of::decode_features(message.body);
    if (!id) return std::unexpected(id.error());
    const model::Host* known = context_.observer.known_host(*id);
    if (auto owned = check_owner(stream_->peer_names(), *id, known); !owned) return owned;
    id_ = *id;
    phase_ = Phase::unannounced;
    send_encoded([&](Bytes& out) { controller_role_.greet(out); });
    Bytes probe;
    of::encode(probe, of::Type::echo_request, 0, {});
    stream_->keep_alive_with(probe);
    return context_.claim(*id, *this);
  }
  return {};
}

Result<> Channel::on_error(const of::Message& message) {
  const auto error = of::decode_error(message.body);
  if (!error) return std::unexpected(error.error());
  if (monitor_.takes_error(message.xid)) {
    log::info("{} has no flow monitors, so only audits will find changes made by hand: {}",
              context_.observer.label(*id_), error->name);
    return {};
  }
  if (error->request == of::Type::role_request && error->name.ends_with("STALE")) {
    send_encoded([&](Bytes& out) { controller_role_.retry(out); });
    return {};
  }
  // The switch is right to refuse what a deposed leader had already sent.
  if (!controller_role_.is_master() && error->request != of::Type::role_request) return {};
  if (error->request == of::Type::packet_out) {
    report(error->name, "it refused a packet-out: " + error->name);
    return {};
  }
  if (!error->entry && error->request != of::Type::bundle_control) {
    return fail("it refused a request of type {}: {}", static_cast<int>(error->request), error->name);
  }
  if (!error->is_echo_of_cause) {
    const std::string subject = error->entry ? error->entry->to_string() : "a bundle";
    report(error->name, fmt::format("it refused {}: {}", subject, error->name));
  }
  if (one_by_one_ && error->entry && !unanswered_.empty() && unanswered_.front() == reconciliation) {
    if (refusing_.size() < max_held_entries) refusing_[*error->entry] = error->name;
  } else {
    bundle_failed_ = true;
    repair_soon();
  }
  return {};
}

Result<> Channel::on_dump(ByteView body) {
  const auto part = of::decode_dump(body);
  if (!part) return std::unexpected(part.error());
  switch (part->dump) {
    case of::Dump::flow_count:
      if (phase_ == Phase::streaming && part->flow_count != flows_at_audit_) refresh();
      return {};
    case of::Dump::changes:
      if (part->changed_by_others && !changed_by_others_) compare_soon();
      return {};
    case of::Dump::meter_drops:
      monitor_.read_drops(*part, std::bind_front(&SwitchObserver::meter_dropped, &context_.observer));
      return {};
    default: break;
  }
  if (phase_ != Phase::reading) return fail("it sent a dump that was not asked for");
  for (const of::Held& held : part->entries) installed_.add(held);
  if (installed_.items.size() > max_held_entries) return fail("it has more than {} flows", max_held_entries);
  if (part->dump == of::Dump::flows && !part->more) {
    phase_ = Phase::deriving;
    in_turn([this] { send_difference(); }, reconciliation);
  }
  return {};
}

Result<> Channel::on_barrier() {
  if (unanswered_.empty()) return fail("it answered a barrier that was not sent");
  const Serial answered = unanswered_.front();
  unanswered_.pop_front();
  if (answered == reconciliation) on_reconciled();
  if (phase_ == Phase::draining && unanswered_.empty()) read_tables();
  note_progress();
  return {};
}

Result<> Channel::on_role(const of::Message& message) {
  Bytes next;
  if (auto heard = controller_role_.hear(message, next); !heard) return heard;
  stream_->send(next);
  refresh();
  return {};
}

/// The switch answers in order and flows are asked for last, so the end of their dump ends the reading.
void Channel::read_tables() {
  phase_ = Phase::reading;
  changed_by_others_ = false;
  monitor_.comparison_began(io::Loop::now());
  send_encoded([&](Bytes& out) { monitor_.start(out); });
  // A switch ignores this from a slave, so it cannot be said on connecting.
  send(of::Type::set_config, ++last_xid_, of::match_first_fragments);
  using enum of::Dump;
  for (const of::Dump dump : {meter_drops, meters, groups, flows}) request(dump);
}

void Channel::send_difference() {
  if (phase_ != Phase::deriving) return;
  if (!controller_role_.may_write()) return refresh();
  one_by_one_ = bundle_failed_ || !refused_.empty();
  expected_drift_.all |= bundle_failed_;
  for (const auto& [key, why] : refused_) expected_drift_.keys.insert(key);
  auto difference = reconcile(
      installed_, expected_drift_,
      [this](const EntryVisitor& visit) { return context_.observer.for_each_entry(*id_, visit); },
      {.atomic = !one_by_one_,
       .hold_learnt = context_.holds_learnt,
       .route_tables = context_.options.route_tables},
      ++last_xid_);
  if (!difference) {
    retry_.after(derivation_poll, [this] { in_turn([this] { send_difference(); }, reconciliation); });
    return;
  }
  phase_ = Phase::streaming;
  bundle_failed_ = false;
  flows_ = difference->flows;
  drift_ = std::move(difference->drift);
  deferred_ = std::move(difference->deferred);
  catching_up_ = expected_drift_.all ? std::optional(difference->changes) : std::nullopt;
  expected_drift_ = {.all = false, .spared = context_.holds_learnt};
  monitor_.comparison_ended(io::Loop::now());
  for (const of::EntryKey key : difference->oversize) {
    refusing_[key] = "too long for an OpenFlow message";
    report(refusing_[key], fmt::format("{} is {}", key, refusing_[key]));
  }
  send_changes(std::move(difference->messages), reconciliation);
}

void Channel::send_changes(of::Pieces messages, Serial serial) {
  for (Bytes& piece : messages) {
    // The answers show that a switch is alive while it works through a large change.
    constexpr size_t bytes_between_echoes = 64 << 10;
    const size_t before = std::exchange(bytes_sent_, bytes_sent_ + piece.size());
    if (before / bytes_between_echoes != bytes_sent_ / bytes_between_echoes)
      of::encode(piece, of::Type::echo_request, 0);
    stream_->hand_over(std::move(piece));
  }
  unanswered_.push_back(serial);
  send(of::Type::barrier_request, last_xid_);
}

void Channel::on_reconciled() {
  refused_ = std::exchange(refusing_, {});
  if (catching_up_ && !bundle_failed_) {
    log::info("{} is programmed: {} flows, after {} changes", context_.observer.label(*id_), flows_,
              *catching_up_);
  }
  // If the bundle failed, the retry follows at once.
  if (const Drift drift = std::exchange(drift_, {}); drift.total() > 0)
    context_.observer.repaired(*id_, drift);
  if (phase_ != Phase::streaming) return;
  if (refused_.empty()) {
    failures_ = 0;
    last_cause_.clear();
  } else {
    retry_.after(back_off(failures_++, context_.options.audit_interval), [this] { refresh(); });
  }
}

void Channel::note_progress() {
  while (!tokens_.empty() && has_answered(std::get<Serial>(tokens_.front()))) tokens_.pop_front();
  context_.progressed(id_);
}

/// A failed bundle loses its good entries too, so this backs off less than the retries of refused entries do.
void Channel::repair_soon() {
  if (phase_ != Phase::streaming) return;
  phase_ = Phase::backing_off;
  context_.progressed(id_);
  retry_.after(back_off(failures_++, std::chrono::seconds(1)), [this] { refresh(); });
}

void Channel::audit() {
  audit_.after(context_.options.audit_interval, [this] { audit(); });
  if (phase_ == Phase::standby || !controller_role_.may_write()) return refresh();
  if (phase_ != Phase::streaming || !refused_.empty()) return;
  if (!monitor_.is_on() || ++audits_ % audits_per_comparison == 0) return refresh();
  flows_at_audit_ = flows_;
  request(of::Dump::flow_count);
  request(of::Dump::meter_drops);
}

/// One cause can fail thousands of entries, again and again. It is logged once.
void Channel::report(const std::string& cause, std::string message) {
  if (std::exchange(last_cause_, cause) != cause) context_.report_error(*id_, std::move(message));
}

void Channel::send(of::Type type, uint32_t xid, ByteView body) {
  const bool is_keepalive = type == of::Type::echo_request || type == of::Type::echo_reply;
  // With so much on its way the switch needs no sign of life, and must not make the queue grow.
  if (is_keepalive && stream_->queued() > context_.options.queue_limit) return;
  send_encoded([&](Bytes& out) { of::encode(out, type, xid, body); });
}

void Channel::request(of::Dump dump) {
  send_encoded([&](Bytes& out) { of::encode_dump_request(out, ++last_xid_, dump); });
}

}  // namespace weft::south
