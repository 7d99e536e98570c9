#include "store/writer.hpp"

#include <algorithm>

#include "base/log.hpp"

namespace weft::store {

Transaction::Transaction(model::State& state, model::Documents& documents, ListConflicts conflicts)
    : state_(&state), documents_(&documents), conflicts_(std::move(conflicts)) {}

const model::State& Transaction::state() {
  for (; in_state_ < staged_.size(); ++in_state_) staged_[in_state_].change.toggle(*state_);
  return *state_;
}

void Transaction::stage(model::Change change) {
  model::Record& record = change.record;
  const model::Document* old = documents_->find(record.kind, record.key);
  if (old != nullptr) record.door = old->door();
  std::optional<model::Document> document;
  if (record.text) document.emplace(*record.text, record.door);
  if (old != nullptr ? document == *old : !document) return;
  staged_.push_back({std::move(change), std::move(document)});
  toggle_document(staged_.back());
}

std::vector<std::string> Transaction::conflicts() {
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
  std::vector<std::string> before = conflicts();
  std::ranges::sort(before);
  return all_or_nothing([&]() -> Result<> {
    if (Result<> result = step(); !result) return result;
    std::vector<std::string> after = conflicts();
    std::erase_if(after, [&](const std::string& old) { return std::ranges::binary_search(before, old); });
    if (after.empty()) return {};
    return std::unexpected(Error{std::ranges::min(after)});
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
    records.push_back({record.kind, record.key, std::move(record.text), record.door});
  }
  return records;
}

void Transaction::apply() {
  for (Staged& staged : staged_) toggle_document(staged);
  state();
  in_state_ = 0;
}

Writer::Writer(model::State& state, model::Documents& documents, Store& store, Hooks hooks)
    : store_(&store),
      on_applied_(std::move(hooks.on_applied)),
      may_write_(std::move(hooks.may_write)),
      transaction_(state, documents, std::move(hooks.conflicts)) {}

void Writer::submit(Operation operation, Done done) {
  if (queue_.size() >= most_queued) return done(fail("more than {} writes are waiting", most_queued));
  queue_.push_back({std::move(operation), std::move(done)});
  drain();
}

void Writer::alone(Task task) {
  if (task_) return task(fail("another restore is waiting"), [] {});
  task_ = std::move(task);
  drain();
}

Result<> Writer::check_turn() const { return may_write_() ? Result<>() : fail("this member does not lead"); }

void Writer::drain() {
  while (!busy_ && (task_ || !queue_.empty())) {
    busy_ = true;
    if (task_) {
      return std::exchange(task_, nullptr)(check_turn(), [this] {
        busy_ = false;
        drain();
      });
    }
    for (Queued& queued : std::exchange(queue_, {})) {
      if (const Result<> turn = check_turn(); !turn) {
        queued.done(turn);
        continue;
      }
      const size_t first = transaction_.staged_.size();
      try {
        if (!queued.operation(transaction_)) transaction_.drop_from(first);
        waiting_.push_back(std::move(queued.done));
      } catch (const std::exception& fault) {
        transaction_.drop_from(first);
        log::error("a write failed: {}", fault.what());
        queued.done(fail("the write failed inside Weft; see its log"));
      }
    }
    if (transaction_.staged_.empty()) {
      finish({});
    } else {
      store_->commit(transaction_.suspend(), [this](const Result<>& stored) {
        if (stored) transaction_.apply();
        finish(stored);
        drain();
      });
    }
  }
}

// A refusal waits for the commit too, since its reason may be a change that was staged before it.
void Writer::finish(const Result<>& stored) {
  const bool staged = !std::exchange(transaction_.staged_, {}).empty();
  if (!stored) log::error("{}", stored.error().message);
  if (stored && staged) on_applied_();
  for (const Done& done : std::exchange(waiting_, {})) done(stored);
  busy_ = false;
}

}  // namespace weft::store
