#include "store/etcd/replica.hpp"

#include <random>
#include <ranges>

#include "base/log.hpp"
#include "store/archive.hpp"

namespace weft::store::etcd {
namespace {

constexpr unsigned keys_per_page = 10000;
constexpr std::chrono::seconds page_timeout{30};
constexpr std::chrono::seconds shortest_probe_interval{2};

}  // namespace

Replica::Replica(Client& client, Callbacks callbacks)
    : options_(&client.options),
      reading_(client),
      watching_(client),
      keys_(client.options.prefix),
      callbacks_(std::move(callbacks)) {}

void Replica::start() {
  if (phase_ == Phase::stopped) read_all();
}

void Replica::stop() {
  phase_ = Phase::stopped;
  reading_.cancel();
  watching_.cancel();
  records_.clear();
}

std::vector<Member> Replica::members() const {
  const auto all = std::views::values(members_);
  return {all.begin(), all.end()};
}

std::optional<std::vector<model::Record>> Replica::staged() const {
  if (pieces_.empty()) return std::nullopt;
  return committed_ ? committed_batch().value() : std::vector<model::Record>();
}

std::optional<std::string> Replica::present_identity() const {
  return format_.empty() ? std::nullopt : std::optional(format_.substr(known_format.size()));
}

std::optional<std::string> Replica::new_format() const {
  if (!format_.starts_with(first_format)) return std::nullopt;
  return std::string(known_format) + identity_.value_or("");
}

void Replica::read_all() {
  stop();
  phase_ = Phase::reading;
  revision_ = 0;
  format_.clear();
  has_old_records_ = false;
  unknown_key_.clear();
  leader_ = {};
  members_.clear();
  pieces_.clear();
  committed_ = false;
  read_from("");
}

void Replica::read_from(const std::string& first) {
  const std::string request =
      fmt::format(R"({{{},"limit":{},"revision":"{}"}})", keys_.range("", first), keys_per_page, revision_);
  reading_.call("/v3/kv/range", request, page_timeout, [this](const Answer& page) {
    if (!page && page.error().refused) return give_up({"etcd refuses: " + page.error().message}, false);
    if (!page) return reading_.after(5 * retry_pause, [this] { read_all(); });
    if (revision_ == 0) revision_ = number(member_of(*page, "header"), "revision");
    const auto entries = items_of(*page, "kvs");
    for (const json::value& entry : entries) {
      if (const auto applied = apply_entry(entry, false); !applied) return give_up(applied.error(), true);
    }
    if (member_of(*page, "more") != true || entries.empty()) return finish_reading();
    read_from(bytes(entries.back(), "key").substr(options_->prefix.size()) + '\0');
  });
}

void Replica::finish_reading() {
  // Following an emptied store would take down every network.
  if (identity_ && present_identity() != identity_)
    return give_up({"etcd has lost this cluster's keys, or holds another cluster's"}, false);
  if (format_.empty()) {
    if (!records_.empty()) return give_up({"it has records but no format; restore it from a backup"}, true);
    if (!unknown_key_.empty())
      return give_up({fmt::format("the key {} is not Weft's; choose another prefix", quote(unknown_key_))},
                     true);
    std::random_device random;
    const std::string format = fmt::format("{} {:08x}{:08x}", known_format, random(), random());
    return reading_.call("/v3/kv/txn", keys_.create(format_key, format), page_timeout,
                         [this](const Answer& made) {
                           if (!made && made.error().refused)
                             return give_up({"etcd refuses: " + made.error().message}, false);
                           read_all();
                         });
  }
  identity_ = present_identity();
  epoch_ = revision_;
  phase_ = Phase::following;
  watch();
  probe();
  hand_over(true);
}

void Replica::watch() {
  behind_at_.reset();
  const std::string request = fmt::format(R"({{"create_request":{{{},"start_revision":"{}"}}}})",
                                          keys_.range("", ""), static_cast<uint64_t>(revision_) + 1);
  const auto on_message = [this](const Answer& message) {
    if (message && number(*message, "compact_revision") > 0) {
      log::info("etcd has compacted changes that this member has not seen; reading everything again");
      return read_all();
    }
    if (message && member_of(*message, "canceled") != true) return on_events(*message);
    if (message) watching_.fail_over("it has cancelled the watch");
    watching_.after(retry_pause, [this] { watch(); });
  };
  watching_.call("/v3/watch", request, options_->lease, on_message, Connection::Mode::stream);
}

// etcd never splits a revision between messages.
void Replica::on_events(const json::value& message) {
  for (const json::value& event : items_of(message, "events")) {
    const json::value& entry = member_of(event, "kv");
    revision_ = number(entry, "mod_revision");
    if (const auto applied = apply_entry(entry, member_of(event, "type") == "DELETE"); !applied)
      return give_up(applied.error(), true);
  }
  if (present_identity() != identity_) return finish_reading();
  hand_over(false);
}

// A watch can stop without an error. Every write changes the leader's key, so polling that key finds out.
void Replica::probe() {
  reading_.after(std::max<Duration>(probe_interval_, shortest_probe_interval), [this] {
    const std::string request = fmt::format("{{{}}}", keys_.one(leader_key));
    reading_.call("/v3/kv/range", request, options_->lease, [this](const Answer& answer) {
      probe();
      if (!answer) return;
      const auto found = items_of(*answer, "kvs");
      if ((found.empty() ? 0 : number(found.front(), "mod_revision")) == leader_.written_at) {
        behind_at_.reset();
        probe_interval_ = {};
      } else if (std::exchange(behind_at_, revision_) == revision_) {
        probe_interval_ += shortest_probe_interval;
        log::info("the watch on etcd has fallen silent; starting another");
        watching_.fail_over("its watch is silent");
        watch();
      }
    });
  });
}

Result<> Replica::apply_entry(const json::value& entry, bool erased) {
  const std::string key = bytes(entry, "key");
  if (!key.starts_with(options_->prefix)) return fail("etcd sent the key {} unasked", quote(key));
  const std::string name = key.substr(options_->prefix.size());
  std::string value = bytes(entry, "value");
  if (name.starts_with(records_folder)) {
    auto record = read_record(std::string_view(name).substr(records_folder.size()),
                              erased ? std::nullopt : std::optional<std::string_view>(value));
    if (!record) return fail("{}: {}", quote(key), record.error().message);
    has_old_records_ |= !erased && !has_checksum(value);
    // While a staged batch is committed, this is only a copy of a record that the batch has already given.
    if (!committed_) records_.push_back(std::move(*record));
  } else if (name == leader_key) {
    const auto api = Endpoint::parse(value, {});
    leader_ = erased ? Leader{}
                     : Leader{api ? std::optional(*api) : std::nullopt, number(entry, "create_revision"),
                              number(entry, "lease"), number(entry, "mod_revision")};
  } else if (name == committed_key) {
    // In a snapshot this key sorts after the numbered pieces, so they have all been read.
    committed_ = !erased;
    pieces_changed_ = false;
    if (erased) return {};
    auto batch = committed_batch();
    if (!batch) return std::unexpected(batch.error());
    std::ranges::move(*batch, std::back_inserter(records_));
  } else if (name.starts_with(staged_folder)) {
    pieces_changed_ = true;
    pieces_[name] = std::move(value);
    if (erased) pieces_.erase(name);
  } else if (name.starts_with(members_folder)) {
    members_.erase(name);
    if (erased) epoch_ = revision_;
    if (const auto member = read_member(value)) members_[name] = *member;
  } else if (name == format_key) {
    format_ = std::move(value);
    const std::string format = format_.substr(0, format_.find(' '));
    if (!erased && format != known_format && format != first_format)
      return fail("it has format {}, and this weftd reads formats up to {}; run a newer weftd", quote(format),
                  known_format);
  } else {
    unknown_key_ = key;
  }
  return {};
}

Result<std::vector<model::Record>> Replica::committed_batch() const {
  std::string archive;
  for (const auto& [name, piece] : pieces_) archive += piece;
  auto batch = read_archive(archive);
  if (!batch) return fail("the staged batch cannot be read: {}", batch.error().message);
  return batch;
}

void Replica::hand_over(bool is_snapshot) {
  if (committed_ && pieces_changed_)
    return give_up({"a piece of the committed batch has been changed"}, true);
  callbacks_.on_records(std::exchange(records_, {}), is_snapshot);
}

void Replica::give_up(const Error& why, bool unreadable) {
  stop();
  callbacks_.on_failure({fmt::format("the store under {}: {}", options_->prefix, why.message)}, unreadable);
}

}  // namespace weft::store::etcd
