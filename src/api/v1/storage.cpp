// /v1/cluster, /v1/backup, /v1/restore and /v1/release.
#include "api/intent.hpp"
#include "api/v1/operations.hpp"
#include "model/change.hpp"
#include "model/state.hpp"
#include "site/cut_off.hpp"
#include "store/archive.hpp"
#include "store/shared.hpp"

namespace weft::api {
namespace {

/// Tries each record as the next start will.
Result<std::vector<model::Record>> read_backup(std::string_view text) {
  auto records = store::read_archive(text);
  if (!records) return records;
  model::State trial;
  HashSet<std::pair<Kind, std::string_view>> seen;
  for (const model::Record& record : *records) {
    if (const auto applied = model::apply(trial, record); !applied) return std::unexpected(applied.error());
    if (!record.text || !seen.insert({record.kind, record.key}).second)
      return fail("{} {} is empty or given twice", name_of(record.kind), quote(record.key));
  }
  return records;
}

/// With those of held hosts, which run on flows from another store.
site::WorkingPorts working_ports(const Backend& backend) {
  site::WorkingPorts working(backend.derivation);
  for (const Held& held : backend.held()) {
    for (const Uuid& port : held.objects) {
      if (held.kind == "host" && !backend.derivation.switching.bindings.contains(port))
        working.add(port, held.name);
    }
  }
  return working;
}

void reply_with_cut_off(const Backend& backend, const site::WorkingPorts& working, const Reply& reply) {
  show(backend, reply, [&backend, working] {
    return respond(wrap("cut_off", with_foreign_text(working.cut_off(backend.derivation), "host")));
  });
}

}  // namespace

Response cluster_status(const Backend& backend) {
  if (backend.cluster == nullptr) return respond({{"store", "sqlite"}, {"members", json::array()}});
  const store::Membership& now = backend.cluster->membership();
  json::array members;
  for (const store::Member& member : now.members) {
    members.push_back(json::object{{"api", text_of(member.api)},
                                   {"openflow", text_of(member.openflow)},
                                   {"version", foreign_text(member.version)},
                                   {"role", member.api == now.leader ? "leader" : "follower"}});
  }
  return respond({{"store", "etcd"},
                  {"self", text_of(now.self)},
                  {"leading", backend.cluster->leads()},
                  {"leader", text_of(now.leader)},
                  {"term", now.term},
                  {"in_touch", !now.out_of_touch},
                  {"complete", backend.is_complete()},
                  {"problem", foreign_text(now.problem)},
                  {"members", std::move(members)}});
}

Response backup(const Backend& backend) {
  std::vector<model::Record> records = backend.all_records();
  // A restore admits every switch, so it has no use for the history.
  std::erase_if(records, [](const model::Record& record) { return record.kind == Kind::history; });
  return {200, store::write_archive(records), "application/x-ndjson"};
}

void serve_restore(const Backend& backend, const Request& request, const Reply& reply) {
  // `replace=false` must not be taken for consent.
  if (const auto flag = request.query.find("replace");
      flag != request.query.end() && !flag->second.empty() && flag->second != "true")
    return reply(refuse(400, "replace: must be true or have no value; leave it out to keep the store"));
  auto records = read_backup(request.body);
  if (!records) return reply(refuse(400, "the backup is refused: " + records.error().message));
  backend.writer.alone([&backend, reply, replace = request.query.contains("replace"),
                        report = request.query.contains("report"),
                        all = std::move(*records)](const Result<>& turn, const auto& release) mutable {
    const auto answer = [reply, release](Response response) {
      reply(std::move(response));
      release();
    };
    if (!turn) return answer(refuse_unstored(turn.error()));
    if (!replace && !backend.documents.empty())
      return answer(refuse(409, "the store is not empty; say replace to lose all that it holds"));
    backend.restore(std::move(all),
                    [&backend, answer, report, working = working_ports(backend)](const Result<>& stored) {
                      if (stored && report) return reply_with_cut_off(backend, working, answer);
                      answer(stored ? Response{204} : refuse_unstored(stored.error()));
                    });
  });
}

void serve_release(const Backend& backend, const Request& /*request*/, const Reply& reply) {
  backend.release([&backend, reply, working = working_ports(backend)](const Result<>& stored) {
    stored ? reply_with_cut_off(backend, working, reply) : reply(refuse_unstored(stored.error()));
  });
}

}  // namespace weft::api
