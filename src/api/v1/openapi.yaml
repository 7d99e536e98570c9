# The operations of /v1 in OpenAPI 3.1, with short forms that openapi.cpp spells out:
# - A schema may be words: a type, `uuid` or a name under components/schemas, as in `list of Host` and
#   `string or null`. A description follows a semicolon.
# - x-fields are an object's properties, and x-path and x-query are parameters. `name?` is optional.
# - x-body and x-answer are a request and a 200 in JSON. x-refusals says what each status of an error means.
openapi: 3.1.0
info:
  title: Weft
  version: "1"
  description: Status and operations of weftd. Later versions may add fields to an answer.
  license: {name: Apache-2.0, identifier: Apache-2.0}
security: [{basic: []}]
paths:
  /v1:
    get:
      operationId: listOperations
      summary: What this weftd serves under /v1
      x-answer:
        x-fields:
          operations:
            type: array
            items: {x-fields: {method: {type: string, enum: [GET, POST]}, path: string}}
  /v1/openapi.json:
    get:
      operationId: getDescription
      summary: This description
      x-answer: {type: object, description: OpenAPI 3.1, additionalProperties: true}
  /v1/sync:
    get:
      operationId: sync
      summary: Waits until the connected switches have confirmed all that was acknowledged
      x-query: {"timeout?": {type: number, minimum: 0, maximum: 3600, default: 30, description: Seconds}}
      x-answer: {x-fields: {in_sync: boolean}}
      x-refusals: {"504": Names the hosts that are behind}
  /v1/check:
    get:
      operationId: check
      summary: Compares switches with what they should hold, and lists all that is wrong
      x-query: {"timeout?": {type: number, minimum: 0, maximum: 3600, default: 30, description: Seconds}}
      x-answer:
        x-fields:
          ok: boolean; There is no finding
          compared: {x-fields: {hosts: integer, flows: integer, devices: integer}}
          findings: list of Alert
          repairs: list of Repair; The latest 100, the latest first
  /v1/why:
    get:
      operationId: why
      summary: Says why a route is or is not advertised or imported
      x-query:
        prefix: string; A prefix, or an address for all the routes that cover it
        vrf?: string; An RD, or a VPN's or router's name or id
      x-answer:
        x-fields:
          prefix: string
          local: list of LocalRoute
          received: list of ReceivedRoute
          truncated: boolean; There are more than 200 of one kind
  /v1/apply:
    post:
      operationId: apply
      summary: Applies site files, wholly or not at all
      x-body: SiteFiles
      x-answer:
        x-fields:
          cut_off: CutOff
          objects: list of ObjectChange
          unchanged: integer
          notes: list of string
      x-refusals: {"400": "Errors, one to a line", "409": "Conflicts, one to a line"}
  /v1/plan:
    post:
      operationId: plan
      summary: What applying site files would change
      x-body: SiteFiles
      x-answer:
        x-fields:
          cut_off: CutOff
          objects: list of ObjectChange
          unchanged: integer
          notes: list of string
          routes: list of RouteChange
          hosts: list of HostChange
          problems: list of string
      x-refusals:
        "400": Errors, one to a line
        "409": Conflicts, one to a line
        "503": Another plan is running
  /v1/export:
    get:
      operationId: export
      summary: The site as a site file
      x-query: {"owner?": string; Only what this owner's files made}
      x-answer:
        x-fields:
          site: {type: object, description: The site file as JSON, additionalProperties: true}
          notes: list of string
      x-refusals: {"404": No such owner}
  /v1/status:
    get:
      operationId: getStatus
      summary: Hosts, problems, BGP and sizes
      x-answer:
        x-fields:
          hosts: list of Host
          problems: list of Problem
          outages: list of Problem; Each host, BGP neighbour or device that is down
          warnings: list of string; About settings
          bgp:
            x-fields:
              as: integer or null
              router_id: string or null
              listening: string or null
              neighbors: list of Neighbor
          counts: Counts
  /v1/alerts:
    get:
      operationId: listAlerts
      summary: Problems, warnings about settings, and what is down; the worst first
      parameters: [{$ref: "#/components/parameters/offset"}, {$ref: "#/components/parameters/limit"}]
      x-query: {"search?": {type: string, maxLength: 255, description: Part of any field}}
      x-answer: {x-fields: {alerts: list of Alert, total: "integer; How many match, on all pages"}}
  /v1/topology:
    get:
      operationId: getTopology
      summary: The site as a graph
      x-query:
        search?:
          type: string
          maxLength: 255
          description: As around, for each node with this in its name, subnets, address or RDs
        around?: string; Only what is on a way through the node with this id
        include?: string; Ids or names, with commas between, of nodes to select in any case, and first
        limit?: {type: integer, minimum: 0, maximum: 4294967295, description: The most nodes of each type}
      x-answer:
        x-fields:
          nodes: list of Node
          links: list of Link
          totals:
            x-fields:
              host: NodeTotals
              device: NodeTotals
              network: NodeTotals
              router: NodeTotals
              vpn: NodeTotals
              peer: NodeTotals
          alerts: {x-fields: {error: integer, warning: integer, waiting: integer}}
          counts: Counts
  /v1/cluster:
    get:
      operationId: getCluster
      summary: This member's view of its cluster. With SQLite it has only store and members
      x-answer:
        x-fields:
          store: {type: string, enum: [sqlite, etcd]}
          members: list of Member
          self?: string
          leading?: boolean
          leader?: string or null
          term?: integer
          in_touch?: boolean; With etcd
          complete?: boolean; False while it holds its advertisements back
          problem?: string
  /v1/backup:
    post:
      operationId: backup
      summary: All that is stored, BGP passwords included
      responses: {"200": {description: OK, content: {application/x-ndjson: {schema: Archive}}}}
  /v1/restore:
    post:
      operationId: restore
      summary: Stores a backup
      x-query:
        replace?: string; With no value or true, whatever is stored is lost. Any other value is refused
        report?: string; If present, the answer lists the ports that were cut off
      requestBody: {required: true, content: {application/x-ndjson: {schema: Archive}}}
      responses:
        "200":
          description: Done, with report
          content: {application/json: {schema: {x-fields: {cut_off: CutOff}}}}
        "204": {description: Done}
      x-refusals: {"400": The backup is damaged, "409": The store is not empty}
  /v1/release:
    post:
      operationId: release
      summary: Declares the store right, so that held switches and devices are programmed from it
      x-answer: {x-fields: {cut_off: CutOff}}
  /v1/hosts:
    get:
      operationId: listHosts
      summary: The hypervisors
      x-answer: {x-fields: {hosts: list of Host}}
  /v1/hosts/{host}/drain:
    post:
      operationId: drainHost
      summary: Hands a host's elected roles to others
      parameters: [{$ref: "#/components/parameters/host"}]
      responses: {"204": {description: Done}}
      x-refusals: {"404": No such host, "409": Several hosts have the name}
  /v1/hosts/{host}/undrain:
    post:
      operationId: undrainHost
      summary: Lets a host be elected again
      parameters: [{$ref: "#/components/parameters/host"}]
      responses: {"204": {description: Done}}
      x-refusals: {"404": No such host, "409": Several hosts have the name}
  /v1/hosts/{host}/forget:
    post:
      operationId: forgetHost
      summary: Drops a host, and unbinds its ports
      parameters: [{$ref: "#/components/parameters/host"}]
      responses: {"204": {description: Done}}
      x-refusals: {"404": No such host, "409": "It is connected, or several have the name"}
  /v1/ports:
    get:
      operationId: listPorts
      summary: The ports, by name
      parameters: [{$ref: "#/components/parameters/offset"}, {$ref: "#/components/parameters/limit"}]
      x-query:
        search?:
          type: string
          maxLength: 255
          description: Part of a port's name, id, MAC, address, network or host
      x-answer: {x-fields: {ports: list of Port, total: "integer; How many match, on all pages"}}
  /v1/ports/{id}:
    get:
      operationId: getPort
      summary: One port. It waits up to 2 s for the port's host to confirm its flows
      x-path: {id: uuid; The port}
      x-answer: {x-fields: {port: Port}}
      x-refusals: {"404": No such port}
  /v1/fib:
    get:
      operationId: listRoutes
      summary: The routes, by VRF and prefix
      parameters: [{$ref: "#/components/parameters/offset"}, {$ref: "#/components/parameters/limit"}]
      x-query:
        vrf?: string; An RD, or its owner's name or id
        family?: {type: string, enum: [ipv4, ipv6], description: Only this one}
        prefix?: string; Only routes inside it
        search?:
          type: string
          maxLength: 255
          description: An address or prefix to overlap; or part of a prefix, VRF name or RD
      x-answer: {x-fields: {routes: list of Route, more: boolean; There is a further page}}
      x-refusals: {"404": No such VRF}
  /v1/macs:
    get:
      operationId: listMacs
      summary: The MAC tables, by network
      parameters: [{$ref: "#/components/parameters/offset"}, {$ref: "#/components/parameters/limit"}]
      x-query:
        search?: {type: string, maxLength: 255, description: "Part of a MAC, address, source or network"}
      x-answer: {x-fields: {macs: list of NetworkMac, total: "integer; How many match, on all pages"}}
  /v1/trace:
    get:
      operationId: trace
      summary: A packet's path through the derived flows, or where and why it is dropped
      x-query:
        from: string; A port's name, id or address, or an address outside
        to: string; A port's name or id, or an address
        tcp?:
          type: integer
          minimum: 1
          maximum: 65535
          description: The destination port of a TCP connection. Without tcp or udp, it is a ping
        udp?: {type: integer, minimum: 1, maximum: 65535, description: The destination port of a UDP datagram}
        family?: {type: string, enum: [ipv4, ipv6], description: "By default IPv4, where both ends have it"}
        via?: string; The name or id of the VPN or network by which it comes from outside
        source?: string; An address to send from, in place of the port's own
        source_port?: {type: integer, minimum: 1, maximum: 65535, default: 49152, description: For tcp or udp}
        ttl?: {type: integer, minimum: 1, maximum: 255, default: 64, description: The TTL or hop limit}
        size?:
          type: integer
          minimum: 60
          maximum: 65535
          default: 100
          description: Of the IP packet, in bytes
        path?:
          type: integer
          minimum: 1
          maximum: 65535
          default: 1
          description: Which of several equal paths to follow
        flows?: boolean; Adds passes to the answer
      responses:
        "200": {description: "OK, whatever the verdict", content: {application/json: {schema: Trace}}}
      x-refusals: {"404": A name is unknown, "409": A name or address is ambiguous}
  /v1/evpn:
    get:
      operationId: listEvpns
      summary: The EVPNs
      x-answer: {x-fields: {evpns: list of Evpn}}
  /v1/evpn/clear-duplicates:
    post:
      operationId: clearDuplicates
      summary: Lets duplicate MACs move again
      responses: {"204": {description: Done}}
  /v1/l2gw:
    get:
      operationId: listDevices
      summary: Hardware gateways, and the networks on them
      x-answer: {x-fields: {devices: list of Device, networks: list of GatewayNetwork}}
  /v1/l2gw/{device}/forget:
    post:
      operationId: forgetDevice
      summary: Drops a hardware gateway and its MACs
      x-path: {device: string; Its name}
      responses: {"204": {description: Done}}
      x-refusals: {"404": No such device, "409": It is connected}
  /v1/bgp/neighbors:
    get:
      operationId: listNeighbors
      summary: This member's BGP neighbours
      x-answer: {x-fields: {neighbors: list of Neighbor}}
  /v1/bgp/neighbors/{address}/reset:
    post:
      operationId: resetNeighbor
      summary: Ends a session and starts a new one
      x-path: {address: string; The neighbour's}
      responses: {"204": {description: Done}}
      x-refusals: {"404": No such neighbour}
  /v1/openstack/compared:
    post:
      operationId: endComparison
      summary: "For the Neutron driver: the store now equals Neutron's, so what is held is released"
      x-query: {instance: string; As /v1/openstack/statuses gave it before the comparison began}
      x-answer: object
      x-refusals: {"409": The store has changed since}
  /v1/openstack/changes:
    post:
      operationId: applyChanges
      summary: "For the Neutron driver: stores and deletes objects"
      x-body:
        x-fields:
          changes:
            type: array
            items:
              x-fields:
                collection: string
                id: uuid
                object: NeutronObject
                hash?: string
                replaces?: string; The hash that a comparison saw
            maxItems: 1000
      x-answer:
        x-fields:
          outcomes:
            type: array
            items:
              x-fields:
                outcome: {type: string, enum: [stored, deleted, stale, overtaken, foreign, refused]}
                reason?: string
  /v1/openstack/trial:
    post:
      operationId: tryChange
      summary: "For the Neutron driver: whether an object could be stored whole, with no new conflict"
      x-body: {x-fields: {collection: string, id: uuid, object: NeutronObject}}
      x-answer:
        x-fields:
          outcome: {type: string, enum: [accepted, refused, conflict]}
          reason?: string
          parties?:
            type: array
            items: {x-fields: {collection: string, id: uuid, hash: string, door: string}}
  /v1/openstack/statuses:
    get:
      operationId: listStatuses
      summary: "For the Neutron driver: up to 500 statuses reported after a position"
      x-query:
        instance?: string; From an earlier answer. With any other, the answer starts from the beginning
        after?: integer; A position from an earlier answer
        timeout?: {type: integer, minimum: 0, maximum: 60, default: 0, description: Seconds to wait for one}
      x-answer:
        x-fields:
          instance: uuid
          position: integer
          end: integer; The latest position
          ports:
            type: array
            items:
              x-fields:
                id: uuid
                status: {type: string, enum: [ACTIVE, DOWN]}
                "binding:host_id": string
                plug_serial?: integer; Changes with each new plug
                awaits_link?: boolean; A vhost-user port that is plugged in, but whose guest has not started it
          floatingips:
            type: array
            items: {x-fields: {id: uuid, status: {type: string, enum: [ACTIVE, DOWN]}}}
  /v1/openstack/inventory/{collection}:
    get:
      operationId: listInventory
      summary: "For the Neutron driver: up to 2,000 objects, by id"
      x-path: {collection: "string; One of Neutron's, such as ports"}
      x-query: {"after?": string; The last id of the previous page}
      x-answer:
        x-fields:
          objects:
            type: array
            items:
              x-fields:
                id: uuid
                hash: string
                door: {type: string, enum: [weft, neutron, restconf, site-file]}
          more: boolean
      x-refusals: {"404": No such collection}
  /v1/openstack/hosts/{name}:
    get:
      operationId: getCapabilities
      summary: "For the Neutron driver: what a host can bind"
      x-path: {name: "string; A binding:host_id"}
      x-answer:
        x-fields:
          host:
            x-fields:
              tunnels: boolean
              physical_networks: list of string
              datapath_type: {type: string, enum: [system, netdev]}
              vhost_user: boolean
      x-refusals: {"404": No such host}
components:
  securitySchemes:
    basic: {type: http, scheme: basic, description: "The user admin, or reader, who may only GET and plan"}
  parameters:
    offset:
      name: offset
      in: query
      description: Rows to skip
      schema: {type: integer, minimum: 0, maximum: 4294967295}
    limit:
      name: limit
      in: query
      description: The most rows to give. The default is all
      schema: {type: integer, minimum: 0, maximum: 4294967295}
    host: {name: host, in: path, required: true, description: A name or an id, schema: string}
  responses: {Refusal: {description: The message says why, content: {application/json: {schema: Error}}}}
  schemas:
    Error: {x-fields: {error: {x-fields: {message: string}}}}
    Severity: {type: string, enum: [error, warning, waiting]}
    Family: {type: string, enum: [vpnv4, vpnv6, evpn, ipv6-unicast, rt-constraint]}
    Problem:
      x-fields:
        kind: string; What it is about, such as host, network, port, vpn or neighbor
        id: string
        severity: Severity
        message: string
    Repair:
      x-fields:
        time: {type: string, format: date-time}
        kind: {type: string, enum: [host, device]}
        id: string
        name: string
        count: integer
        differences: list of string; The first ten
    Reason: string; A word such as advertised, not_plugged, imported or not_best. More may be added
    Owner: {x-fields: {kind: {type: string, enum: [vpn, router, network, vrf]}, id: string, name: string}}
    Advertisement:
      x-fields:
        prefix: string
        family: Family
        rd: string or null
        next_hop: string
        targets: list of string
        label?: integer
        evpn_type?: {type: integer, enum: [2, 3, 5]}
        vni?: integer
        mac?: string
        l3vni?: integer
        neighbors:
          type: array
          items:
            x-fields:
              address: string
              advertised: boolean
              reason: Reason
              message: string
    LocalRoute:
      x-fields:
        prefix: string
        source: string; What it comes from, in words
        owner: {oneOf: [{$ref: "#/components/schemas/Owner"}, {type: "null"}]}
        advertised: boolean
        reason: Reason
        message: string
        problems: list of string
        advertisements: list of Advertisement
    ReceivedRoute:
      x-fields:
        prefix: string
        family: Family
        rd: string or null
        next_hop: string
        targets: list of string
        label?: integer
        evpn_type?: {type: integer, enum: [2, 3, 5]}
        vni?: integer
        mac?: string
        l3vni?: integer
        neighbor: string
        stale: boolean
        imported: boolean
        reason: Reason
        message: string
        imports:
          type: array
          items:
            x-fields:
              owner: Owner
              imported: boolean
              reason: Reason
              message: string
    Alert:
      x-fields:
        kind: string; What it is about, such as host, network, port, vpn or neighbor
        id: string
        severity: Severity
        message: string
        name: string; The object's name; empty if it has none
    Counts:
      x-fields:
        hosts: integer
        networks: integer
        subnets: integer
        ports: integer
        bound_ports: integer
        routers: integer
        floating_ips: integer
        security_groups: integer
        vpns: integer
        vrfs: integer
        routes: integer
        received_routes: integer
        learnt_addresses: integer
    Host:
      x-fields:
        name: string
        id: string; The datapath id in decimal
        tep: string or null; Its tunnel address
        address: string or null; Where it connects from
        connected: boolean; By OpenFlow
        ovsdb_connected: boolean
        in_sync: boolean
        drained: boolean
        held: boolean; Left as it is, because it does not match the store
        dead: boolean; No other host hears it by BFD
        physical_networks: list of string
        ports: integer
        flows: integer
        last_error: string
    Neighbor:
      x-fields:
        address: string
        as: integer
        state: {type: string, enum: [Idle, Active, Connect, OpenSent, OpenConfirm, Established]}
        router_id: string or null
        families: list of Family
        uptime: integer; Seconds
        hold_time: integer; Seconds
        graceful_restart: boolean
        advertised: integer
        pending: integer
        received: integer
        stale: integer
        times_established: integer
        malformed_updates: integer
        dropped: integer; Routes dropped on arrival, up to 100,000
        bfd: string or null; Down, Init or Up
        last_error: string
    Port:
      x-fields:
        id: uuid
        name: string
        role: {type: string, enum: [guest, service, router_interface, router_gateway, floatingip]}
        network: uuid
        network_name: string
        mac: string
        addresses: list of string
        status: {type: string, enum: [ACTIVE, DOWN]}
        host: string or null
        ofport?: integer
    Route:
      x-fields:
        vrf: string; Its first RD, or else its owner's id
        vrf_name: string; The name of its VPN, router or external network
        prefix: string
        origin:
          type: string
          enum: [router, port, learnt, evpn, connected, nat, extra, configured, imported, bgp]
        paths: {type: array, items: {x-fields: {next_hop: string, "label?": integer, "vni?": integer}}}
    Mac:
      x-fields:
        mac: string
        origin: {type: string, enum: [port, learnt, device, bgp, router]}
        source: string or null; The host, device or BGP neighbour that reported it
        tep: string or null
        sequence: integer or null; Its MAC Mobility number in an EVPN
        duplicate: boolean
        addresses: list of string
    NetworkMac:
      x-fields:
        mac: string
        origin: {type: string, enum: [port, learnt, device, bgp, router]}
        source: string or null; The host, device or BGP neighbour that reported it
        tep: string or null
        sequence: integer or null; Its MAC Mobility number in an EVPN
        duplicate: boolean
        addresses: list of string
        network: uuid
        network_name: string
    Verdict: {type: string, enum: [delivered, dropped, left, punted]}
    Trace:
      x-fields:
        verdict: Verdict
        summary: string
        packet: string
        steps: list of TraceStep
        reply:
          type: [object, "null"]
          description: The way back, if a port or router that has the address got the packet
          required: [verdict, summary, packet, steps]
          properties:
            verdict: Verdict
            summary: string
            packet: string
            steps: list of TraceStep
        passes?: list of TracePass
    TraceStep:
      x-fields:
        host: string or null; Its name
        kind:
          type: string
          examples: [port, security, network, router, vrf, route, label, tunnel, nat, provider, qos, punt, drop]
        text: string
        object:
          type: [object, "null"]
          required: [type, id]
          properties:
            type: {type: string, enum: [port, network, router, vpn, host, peer, security_group]}
            id: string; A peer's is its tunnel address
    TracePass:
      description: "One run through a host's tables: from table 0, or from where conntrack ends"
      x-fields:
        host: string
        packet: string; As ovs-appctl ofproto/trace takes it
        events:
          type: array
          items:
            type: object
            description: Has one of table, group and output, and the fields that follow it
            properties:
              table: integer
              priority: integer or null; Null if no flow matches
              cookies: list of string
              group: integer
              bucket: integer; Its place in the group, from 0
              output: string; An OpenFlow port number, or controller
              packet: string
    FloodLists: {x-fields: {hosts: list of string, devices: list of string, peers: list of string}}
    Evpn:
      x-fields:
        id: uuid
        name: string
        rd: string or null
        network: uuid
        network_name: string
        vni: integer
        flood: FloodLists
        macs: list of Mac
    Device:
      x-fields:
        name: string
        tep: string or null
        ha_id: string or null
        connected: boolean
        connected_from: list of string
        ports: list of string
    GatewayNetwork:
      x-fields:
        network: uuid
        network_name: string
        vni: integer
        flood: FloodLists
        macs: list of Mac
        served_by: string or null
        bindings: {type: array, items: {x-fields: {device: string, port: string, vlan: integer}}}
    NodeType: {type: string, enum: [host, device, network, router, vpn, peer]}
    NodeReference: {x-fields: {type: NodeType, id: string}}
    Node:
      x-fields:
        type: NodeType
        id: string
        name: string
        severity:
          anyOf: [{$ref: "#/components/schemas/Severity"}, {type: "null"}]
          description: Of its worst alert
        details:
          description: In the order of the types
          oneOf:
            - {$ref: "#/components/schemas/Host"}
            - {$ref: "#/components/schemas/Device"}
            - {$ref: "#/components/schemas/NetworkDetails"}
            - {$ref: "#/components/schemas/RouterDetails"}
            - {$ref: "#/components/schemas/VpnDetails"}
            - {$ref: "#/components/schemas/Neighbor"}
    NetworkDetails:
      x-fields:
        active: boolean
        external: boolean
        subnets: list of string
        vni: integer or null
        physical_network: string or null
        vlan: integer or null
        mtu: integer
        ports: integer; Without those of routers and floating IPs
        bound_ports: integer
    RouterDetails:
      x-fields:
        active: boolean
        vrf: string or null
        gateway_host: string or null
        gateway_addresses: list of string
        snat: boolean
    VpnDetails:
      x-fields:
        active: boolean
        type: {type: string, enum: [l2, l3]}
        rds: list of string
        import_targets: list of string
        export_targets: list of string
        vni: integer or null
    Link:
      x-fields:
        from: NodeReference
        to: NodeReference
        kind: {type: string, enum: [ports, vlan, interface, gateway, member, bgp]}
    NodeTotals:
      x-fields:
        all: integer
        faulty: integer; Those of all that have an error
        selected: integer; Before the limit
    SiteFiles:
      x-fields:
        files:
          type: array
          items:
            x-fields:
              name?: string
              content: {type: object, description: The site file as JSON, additionalProperties: true}
              lines?: list of integer; The line of each value of content, parents first
        prune?: boolean
    ObjectChange:
      x-fields:
        action: {type: string, enum: [create, change, delete]}
        kind: string
        name: string
        id: string
        fields:
          type: object
          description: In a site file's terms. In a change, each has from and to
          additionalProperties: true
    RouteChange:
      x-fields:
        action: {type: string, enum: [announce, update, withdraw]}
        vpn: string or null
        family: Family
        next_hop: string
        rd?: string
        mac?: string
        flood?: string
        prefix?: string
    HostChange:
      x-fields:
        id: string; The datapath id in decimal
        name: string
        flows_added: integer
        flows_removed: integer
        groups_added: integer
        groups_removed: integer
    CutOff:
      type: array
      description: Ports that are plugged in and worked before the change, but not after it
      items: {x-fields: {id: string, name: string, host: string}}
    Member:
      x-fields:
        api: string
        openflow: string
        version: string
        role: {type: string, enum: [leader, follower]}
    NeutronObject:
      type: [object, "null"]
      description: Neutron's object; null deletes it
      additionalProperties: true
    Archive: "string; A backup: JSON, one record to a line"
