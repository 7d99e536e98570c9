#include "store/writer.hpp"

#include <algorithm>

#include "base/log.hpp"

namespace weft::store {

namespace {

/// False if `work` threw. That is a fault of one write, and must not hold up those behind it.
bool runs_through(const std::function<void()>& work) {
  try {
    work();
    return true;
  } catch (const std::exception& fault) {
    log::error("a write failed: {}", fault.what());
    return false;
  }
}

}  // namespace

Transaction::Transaction(model::State& state, model::Documents& documents, ListConflicts conflicts)
    : state_(&state), documents_(&documents), conflicts_(std::move(conflicts)) {}

const model::State& Transaction::state() {
  for (; in_state_ < staged_.size(); ++in_state_) staged_[in_state_].change.toggle(*state_);
  return *state_;
}

void Transaction::stage(model::Change change) {
  model::Record& record = change.record;
  const model::Document* old = documents_->find(record.kind, record.key);
  if (old != nullptr) record.author = old->author();
  std::optional<model::Document> document;
  if (record.text) document.emplace(*record.text, record.author);
  if (old != nullptr ? document == *old : !document) return;
  staged_.push_back({std::move(change), std::move(document)});
  toggle_document(staged_.back());
}

std::vector<model::Conflict> Transaction::conflicts() {
  state();
  return conflicts_();
}

Result<> Transaction::all_or_nothing(const std::function<Result<>()>& step) {
  const size_t first = staged_.size();
  Result<> result = step();
  if (!result) drop_from(first);
  return result;
}

Result<> Transaction::avoiding_conflicts(const std::function<Result<>()>& step) {
  const std::vector<model::Conflict> before = conflicts();
  return all_or_nothing([&]() -> Result<> {
    if (Result<> result = step(); !result) return result;
    const std::vector<std::string> fresh = model::new_conflicts(before, conflicts());
    if (fresh.empty()) return {};
    return std::unexpected(Error{fresh.front()});
  });
}

void Transaction::toggle_document(Staged& staged) {
  const model::Record& record = staged.change.record;
  staged.document = documents_->exchange(record.kind, record.key, std::move(staged.document));
}

void Transaction::undo_from(size_t first) {
  for (size_t i = staged_.size(); i-- > first;) {
    toggle_document(staged_[i]);
    if (i < in_state_) staged_[i].change.toggle(*state_);
  }
  in_state_ = std::min(in_state_, first);
}

void Transaction::drop_from(size_t first) {
  undo_from(first);
  staged_.resize(first);
}

std::vector<model::Record> Transaction::suspend() {
  undo_from(0);
  std::vector<model::Record> records;
  records.reserve(staged_.size());
  for (Staged& staged : staged_) {
    model::Record& record = staged.change.record;
    records.push_back({record.kind, record.key, std::move(record.text), record.author});
  }
  return records;
}

void Transaction::apply() {
  for (Staged& staged : staged_) toggle_document(staged);
  state();
  in_state_ = 0;
}

Writer::Writer(model::State& state, model::Documents& documents, Store& store, Hooks hooks)
    : store_(&store), hooks_(std::move(hooks)), transaction_(state, documents, hooks_.conflicts) {}

void Writer::submit(Operation operation, Done done) {
  if (queue_.size() >= most_queued) return done(fail("more than {} writes are waiting", most_queued));
  queue_.push_back({std::move(operation), std::move(done)});
  drain();
}

void Writer::alone(Task task) {
  // Each may hold a whole backup.
  constexpr size_t most_tasks = 4;
  if (tasks_.size() >= most_tasks) return task(fail("other restores are waiting"), [] {});
  tasks_.push_back(std::move(task));
  drain();
}

Result<> Writer::check_turn() const {
  return hooks_.may_write() ? Result<>() : fail("this member does not lead");
}

void Writer::drain() {
  while (!busy_ && (!tasks_.empty() || !queue_.empty())) {
    busy_ = true;
    if (!tasks_.empty()) return run_task();
    run_operations();
    commit();
  }
}

void Writer::run_task() {
  const auto release = [this, released = std::make_shared<bool>()] {
    if (std::exchange(*released, true)) return;
    busy_ = false;
    drain();
  };
  const Task task = std::move(tasks_.front());
  tasks_.pop_front();
  if (!runs_through([&] { task(check_turn(), release); })) release();
}

void Writer::run_operations() {
  for (Queued& queued : std::exchange(queue_, {})) {
    const size_t first = transaction_.staged_.size();
    Result<> outcome = check_turn();
    bool accepted = false;
    if (outcome && !runs_through([&] { accepted = queued.operation(transaction_); }))
      outcome = fail("the write failed inside Weft; see its log");
    if (!accepted) transaction_.drop_from(first);
    if (outcome) {
      waiting_.push_back(std::move(queued.done));
    } else {
      runs_through([&] { queued.done(outcome); });
    }
  }
}

void Writer::commit() {
  if (transaction_.staged_.empty()) return finish({});
  std::vector<model::Record> records = transaction_.suspend();
  const auto revision = hooks_.revision ? std::optional(hooks_.revision()) : std::nullopt;
  if (revision) records.push_back(*revision);
  store_->commit(std::move(records), [this, revision](const Result<>& stored) {
    if (stored) transaction_.apply();
    if (stored && revision) or_throw(model::apply(*transaction_.state_, *revision));
    finish(stored);
    drain();
  });
}

// A refusal waits for the commit too, since its reason may be a change that was staged before it.
void Writer::finish(const Result<>& stored) {
  const bool staged = !std::exchange(transaction_.staged_, {}).empty();
  if (!stored) log::error("{}", stored.error().message);
  if (stored && staged) hooks_.on_applied();
  for (const Done& done : std::exchange(waiting_, {})) runs_through([&] { done(stored); });
  busy_ = false;
}

}  // namespace weft::store
