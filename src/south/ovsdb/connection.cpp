#include "south/ovsdb/connection.hpp"
#include "south/programming.hpp"

namespace weft::south {
namespace {

constexpr std::string_view lock_name = "weft";

}  // namespace

OvsdbConnection::OvsdbConnection(io::Loop& loop, std::unique_ptr<io::Stream> stream, Duration probe_interval,
                                 std::function<void(const Error&)> on_close, Leadership leadership)
    : stream_(std::move(stream)),
      keepalive_(
          loop, probe_interval, [this] { send(ovsdb::encode_request("echo", {}, "probe")); },
          [this] { close({"it does not answer"}); }),
      closing_(loop),
      on_close_(std::move(on_close)),
      leadership_(std::move(leadership)),
      locking_(loop) {
  stream_->start({.on_input = [this](ByteView input) { return receive(input); },
                  .on_close = [this](const Error& why) { close(why); }});
  const std::string probe = ovsdb::encode_request("echo", {}, "probe");
  stream_->keep_alive_with(Bytes(probe.begin(), probe.end()));
}

void OvsdbConnection::call(std::string_view method, const json::array& params, OnReply on_reply) {
  calls_[++last_id_] = std::move(on_reply);
  send(ovsdb::encode_request(method, params, last_id_));
}

void OvsdbConnection::monitor(std::string_view database, const ovsdb::Monitored& columns,
                              OnUpdate on_update) {
  json::object requests;
  for (const auto& [table, names] : columns)
    requests[table] = json::array(1, json::object{{"columns", json::array(names.begin(), names.end())}});
  on_update_ = std::move(on_update);
  call("monitor_cond", {database, database, std::move(requests)}, [this](const Result<json::value>& rows) {
    if (rows) {
      deliver_update(*rows);
    } else {
      close({"it refuses to be monitored: " + rows.error().message});
    }
  });
}

void OvsdbConnection::transact(std::string_view database, json::array operations,
                               std::function<void(Result<>)> on_done) {
  if (leadership_.shared)
    operations.emplace(operations.begin(), json::object{{"op", "assert"}, {"lock", lock_name}});
  operations.emplace(operations.begin(), database);
  unsent_.push_back({leadership_.term(), std::move(operations), std::move(on_done)});
  take_lock();
}

void OvsdbConnection::stamp(std::string_view database, std::string_view table, const Uuid& row,
                            std::string_view column, std::string_view present) {
  const std::string wanted = leadership_.stamp();
  if (!may_write() || wanted.empty() || wanted == (stamping_.empty() ? present : stamping_)) return;
  stamping_ = wanted;
  json::array operations;
  ovsdb::set_key(operations, table, row, column, std::string(stamp_key), wanted);
  transact(database, std::move(operations), [this, wanted](const Result<>& /*written*/) {
    if (stamping_ == wanted) stamping_.clear();
  });
}

// A lock has no generation, so a deposed leader could steal it back. It therefore steals only with a lease
// that was renewed since it last lost the lock, and checks that it still leads once it has it.
void OvsdbConnection::take_lock() {
  if (!leadership_.shared || !may_write() || lock_ == Lock::held) return send_transactions();
  if (lock_ == Lock::asking || closed_) return;
  if (!leadership_.is_renewed_since(lock_lost_at_))
    return locking_.after(renewal_poll, [this] { take_lock(); });
  const json::array lock(1, json::string(lock_name));
  // RFC 7047 section 4.1.8: even a lock that was lost must be unlocked first.
  if (std::exchange(lock_, Lock::asking) == Lock::stolen) call("unlock", lock, [](const auto& /*reply*/) {});
  call("steal", lock, [this](const Result<json::value>& reply) {
    if (!reply) return close({"it refuses a lock: " + reply.error().message});
    lock_ = Lock::held;
    send_transactions();
  });
}

void OvsdbConnection::send_transactions() {
  for (Transaction& transaction : std::exchange(unsent_, {})) {
    auto done = std::move(transaction.on_done);
    if (transaction.term && transaction.term == leadership_.term()) {
      call("transact", transaction.params, [done](const Result<json::value>& result) {
        done(result ? ovsdb::check_transaction(*result) : std::unexpected(result.error()));
      });
    } else {
      // It fails only after an echo, since no callback may run from inside a call to this connection.
      call("echo", {}, [done](const auto& /*reply*/) { done(fail("this member does not lead")); });
    }
  }
}

void OvsdbConnection::close(Error why) {
  if (std::exchange(closed_, true)) return;
  locking_.cancel();
  stream_->finish();
  closing_.after({}, [on_close = std::move(on_close_), why = std::move(why)] { on_close(why); });
}

size_t OvsdbConnection::receive(ByteView input) {
  keepalive_.heard();
  for (ByteView rest = input; !rest.empty() && !closed_;) {
    auto message = framer_.next(rest);
    if (!message) {
      close(message.error());
    } else if (*message) {
      handle(std::move(**message));
    }
  }
  return input.size();
}

void OvsdbConnection::handle(ovsdb::Message message) {
  if (message.method == "echo") {
    send(ovsdb::encode_reply(message.content, message.id));
  } else if (message.method == "stolen") {
    lock_ = Lock::stolen;
    lock_lost_at_ = io::Loop::now();
    if (!leadership_.is_unelected()) take_lock();
  } else if (message.method == "update2") {
    const json::array& params = message.content.get_array();
    if (params.size() != 2 || !on_update_) return close({"it sent an update that was not asked for"});
    deliver_update(params[1]);
  } else if (message.method.empty() && message.id.is_int64()) {
    const auto call = calls_.find(message.id.get_int64());
    if (call == calls_.end()) return close({"it answered a request that was not made"});
    const OnReply on_reply = std::move(call->second);
    calls_.erase(call);
    if (message.error) return on_reply(std::unexpected(Error{*message.error}));
    on_reply(Result<json::value>(std::in_place, std::move(message.content)));
  }
}

void OvsdbConnection::deliver_update(const json::value& table_updates) {
  if (const auto applied = on_update_(table_updates); !applied) close(applied.error());
}

void OvsdbConnection::send(std::string_view text) {
  constexpr size_t queue_limit = size_t{64} << 20;
  if (stream_->queued() > queue_limit) close({"it does not read what it is sent"});
  if (!closed_) stream_->send({reinterpret_cast<const uint8_t*>(text.data()), text.size()});
}

}  // namespace weft::south
