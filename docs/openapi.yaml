openapi: 3.0.3
info:
  title: Starling
  version: "1"
  description: >-
    Read-only lookups in the last published clustering and the live graph. http.md is the guide.
    Later releases may add fields to any answer. Routes under /ui/, /page/ and /debug/pprof/ are not part of the API.
servers:
  - url: http://127.0.0.1:7470
security: [{}, {bearer: []}, {basic: []}]

paths:
  /:
    get:
      operationId: page
      summary: The live page.
      responses:
        "200": {description: HTML., content: {text/html: {schema: {type: string}}}}
        "401": {$ref: "#/components/responses/Unauthorized"}
  /healthz:
    get:
      operationId: health
      summary: Whether the process runs.
      security: []
      responses:
        "200": {description: It runs., content: {text/plain: {schema: {type: string}}}}
  /readyz:
    get:
      operationId: readiness
      summary: Whether the instance is connected and serving.
      security: []
      responses:
        "200": {description: It is., content: {text/plain: {schema: {type: string}}}}
        "503": {description: The reason why it is not., content: {text/plain: {schema: {type: string}}}}
  /metrics:
    get:
      operationId: metrics
      summary: Metrics for Prometheus.
      responses:
        "200": {description: The text format., content: {text/plain: {schema: {type: string}}}}
        "401": {$ref: "#/components/responses/Unauthorized"}
  /v1/status:
    get:
      operationId: getStatus
      summary: Role, lag, rejections, warnings and the latest epoch record.
      description: On a sharded daemon and without shard, the sums over this instance's shards, and a list of those.
      parameters:
        - $ref: "#/components/parameters/Shard"
      responses:
        "200": {description: The status., content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v1/vertices:
    get:
      operationId: findVertices
      summary: The vertices whose ids start with a prefix, or one vertex by its id.
      description: Give either prefix, with cursor and limit, or id, with edges.
      parameters:
        - {name: prefix, in: query, description: The start of an id. Letter case counts., schema: {type: string}, allowEmptyValue: true}
        - $ref: "#/components/parameters/Cursor"
        - $ref: "#/components/parameters/Limit"
        - {name: id, in: query, description: A whole id., schema: {type: string}}
        - $ref: "#/components/parameters/Edges"
        - $ref: "#/components/parameters/Shard"
      responses:
        "200":
          description: Matches for prefix, or the vertex for id.
          content:
            application/json:
              schema:
                oneOf: [{$ref: "#/components/schemas/Matches"}, {$ref: "#/components/schemas/Vertex"}]
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/vertices/{id}:
    get:
      operationId: getVertex
      summary: A vertex's clusters, how its edges divide among clusters, and its recent moves.
      parameters:
        - $ref: "#/components/parameters/VertexID"
        - $ref: "#/components/parameters/Edges"
        - $ref: "#/components/parameters/Shard"
      responses:
        "200": {description: The vertex., content: {application/json: {schema: {$ref: "#/components/schemas/Vertex"}}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/vertices/{id}/neighbors:
    get:
      operationId: listNeighbors
      summary: A vertex's neighbors, with weights and clusters.
      parameters:
        - $ref: "#/components/parameters/VertexID"
        - $ref: "#/components/parameters/Level"
        - $ref: "#/components/parameters/Cursor"
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Shard"
      responses: &neighbors
        "200": {description: A page., content: {application/json: {schema: {$ref: "#/components/schemas/Neighbors"}}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/neighbors:
    get:
      operationId: listNeighborsByQuery
      summary: The same, for an id that a path would not keep.
      parameters:
        - {name: id, in: query, required: true, description: A vertex's id., schema: {type: string}}
        - $ref: "#/components/parameters/Level"
        - $ref: "#/components/parameters/Cursor"
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Shard"
      responses: *neighbors

  /v1/clusters:
    get:
      operationId: listClusters
      summary: The clusters of one level, sorted and filtered.
      parameters:
        - name: sort
          in: query
          description: The largest, densest, best separated or newest first. Only the leader sorts by density or conductance.
          schema: {type: string, enum: [size, density, conductance, newest], default: size}
        - {name: min_size, in: query, description: The least number of members., schema: {type: integer, minimum: 0}}
        - {name: max_size, in: query, description: The greatest number of members., schema: {type: integer, minimum: 0}}
        - {name: examples, in: query, description: How many members to name for each cluster., schema: {type: integer, minimum: 0, maximum: 5, default: 0}}
        - $ref: "#/components/parameters/Level"
        - $ref: "#/components/parameters/Cursor"
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Shard"
      responses:
        "200": {description: A page., content: {application/json: {schema: {$ref: "#/components/schemas/Clusters"}}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/clusters/{id}:
    get:
      operationId: getCluster
      summary: A cluster of any level, with a page of its members.
      parameters:
        - $ref: "#/components/parameters/ClusterID"
        - $ref: "#/components/parameters/Cursor"
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Shard"
      responses:
        "200": {description: The cluster., content: {application/json: {schema: {$ref: "#/components/schemas/Cluster"}}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/clusters/{id}/members.csv:
    get:
      operationId: saveMembers
      summary: All members, in the columns vertex, cluster, degree and weighted_degree.
      parameters: &fileParameters
        - $ref: "#/components/parameters/ClusterID"
        - name: raw
          in: query
          description: Leave out the byte order mark, and the apostrophe before an id that a spreadsheet would change or run.
          schema: {type: boolean, default: false}
        - $ref: "#/components/parameters/Shard"
      responses: &fileResponses
        "200": {description: The file., content: {text/csv: {schema: {type: string}}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/NotFound"}
        "422": {description: The cluster is too large for one file., content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}}
        "503": {$ref: "#/components/responses/Unavailable"}
  /v1/clusters/{id}/edges.csv:
    get:
      operationId: saveEdges
      summary: All edges of the members, in the columns u, v, weight, u_cluster and v_cluster.
      parameters: *fileParameters
      responses: *fileResponses
  /v1/history:
    get:
      operationId: listHistory
      summary: Recent births, splits, merges and ends, newest first.
      parameters:
        - {name: event, in: query, description: The kinds to list., explode: false, schema: {type: array, items: {$ref: "#/components/schemas/EventKind"}}}
        - $ref: "#/components/parameters/Level"
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Shard"
      responses:
        "200":
          description: The events.
          content:
            application/json:
              schema:
                type: object
                required: [epoch, history]
                properties:
                  epoch: {$ref: "#/components/schemas/EpochNumber"}
                  history: {type: array, items: {$ref: "#/components/schemas/Event"}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "503": {$ref: "#/components/responses/Unavailable"}

components:
  securitySchemes:
    bearer: {type: http, scheme: bearer, description: The HTTP token if one is set.}
    basic: {type: http, scheme: basic, description: Any user name and the token as the password.}

  parameters:
    VertexID: {name: id, in: path, required: true, description: A vertex's percent-encoded id., schema: {type: string}}
    ClusterID: {name: id, in: path, required: true, schema: {$ref: "#/components/schemas/ClusterID"}}
    Cursor: {name: cursor, in: query, description: The next of the page before., schema: {type: string}}
    Limit: {name: limit, in: query, description: A page holds no more than 10000., schema: {type: integer, minimum: 1, default: 100}}
    Level: {name: level, in: query, description: 0 is the main level., schema: {type: integer, minimum: 0, default: 0}}
    Shard:
      name: shard
      in: query
      description: Only on a sharded daemon, where a lookup needs it unless its path has a cluster's id.
      schema: {type: integer, minimum: 0}
    Edges: {name: edges, in: query, description: With false the answer does not wait for the live graph., schema: {type: boolean, default: true}}

  responses:
    BadRequest: {description: A bad or unknown parameter., content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}}
    Unauthorized: {description: The token is missing or wrong., content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}}
    NotFound: {description: No such vertex or cluster., content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}}
    Unavailable:
      description: The clustering is not loaded yet, the daemon is busy, only the leader can answer, or no instance answers for the shard.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}

  schemas:
    ClusterID: {type: integer, format: int64, minimum: 1}
    ClusterIDOrNull: {type: integer, format: int64, minimum: 1, nullable: true}
    EpochNumber: {type: integer, format: int64, description: The epoch that the clusters in this answer come from.}
    Next: {type: string, nullable: true, description: The cursor of the next page or null on the last.}
    LevelsPending: {type: boolean, description: True while the levels are at different epochs. They may then not nest.}
    Born: {type: integer, format: int64, nullable: true, description: The epoch in which the cluster began or null if that is not remembered.}
    Offsets: {type: object, description: By partition., additionalProperties: {type: integer, format: int64}}
    EventKind: {type: string, enum: [born, split, merged, ended]}

    Error:
      type: object
      required: [error]
      properties:
        error: {type: string}
        fate: {$ref: "#/components/schemas/Event"}
        successor: {$ref: "#/components/schemas/ClusterID"}
        shard: {type: integer, description: The shard of a cluster that was looked for in another.}

    Status:
      type: object
      required: [role, ready, lag, partition_lag, source_lag, events, epoch, rejected, last_rejection, warnings, levels]
      properties:
        role: {type: string, enum: [starting, catching_up, standby, leader]}
        ready: {type: boolean}
        reason: {type: string, description: Why it is not ready.}
        lag: {type: integer, format: int64, description: Offsets not yet read in all sources.}
        partition_lag: {$ref: "#/components/schemas/Offsets"}
        source_lag: {type: object, description: By topic., additionalProperties: {$ref: "#/components/schemas/Offsets"}}
        events: {type: integer, format: int64, description: Events read since the process started.}
        epoch:
          type: object
          nullable: true
          description: The latest epoch record. subscribing.md gives all its fields.
          additionalProperties: true
          required: [epoch, changed, vertices, edges, clusters, lambda, objective, modularity]
          properties:
            epoch: {type: integer, format: int64}
            changed: {type: integer}
            vertices: {type: integer}
            edges: {type: integer}
            clusters: {type: integer}
            lambda: {type: number}
            objective: {type: number}
            objective_name: {type: string}
            score: {type: number}
            modularity: {type: number}
        rejected: {type: integer, format: int64, description: Messages refused since the process started.}
        last_rejection: {$ref: "#/components/schemas/Rejection"}
        warnings: {type: array, items: {type: string}}
        levels: {type: integer, description: The number of levels below the main one.}
        shard_count: {type: integer, description: The number of shards in the group or 0 until that is known.}
        shards:
          type: array
          description: The shards that this instance publishes, has a copy of, or had to stop.
          items:
            type: object
            required: [shard, role, ready, lag, events, epoch, rejected, last_rejection]
            properties:
              shard: {type: integer}
              role: {type: string, enum: [starting, catching_up, standby, leader, failed]}
              ready: {type: boolean}
              reason: {type: string, description: Why it is not ready or has failed.}
              lag: {type: integer, format: int64}
              events: {type: integer, format: int64}
              epoch: {type: integer, format: int64, description: The number of its latest epoch or 0.}
              rejected: {type: integer, format: int64}
              last_rejection: {$ref: "#/components/schemas/Rejection"}
        owners: {type: object, description: The advertised address of each shard's publisher., additionalProperties: {type: string}}

    Rejection:
      type: object
      nullable: true
      required: [reason, detail, topic, partition, offset, time]
      properties:
        reason: {type: string}
        detail: {type: string}
        topic: {type: string}
        partition: {type: integer}
        offset: {type: integer, format: int64}
        time: {type: integer, format: int64, description: The message's time in Unix milliseconds.}

    Vertex:
      type: object
      description: degree, weighted_degree, linked_clusters and links are null unless the live graph was read.
      required: [vertex, cluster, cluster_size, epoch, levels, degree, weighted_degree, linked_clusters, links, moves, moves_since]
      properties:
        vertex: {type: string}
        cluster: {$ref: "#/components/schemas/ClusterID"}
        cluster_size: {type: integer}
        epoch: {$ref: "#/components/schemas/EpochNumber"}
        levels: {type: array, description: Its cluster at each finer level., items: {$ref: "#/components/schemas/ClusterIDOrNull"}}
        levels_pending: {$ref: "#/components/schemas/LevelsPending"}
        degree: {type: integer, nullable: true, description: The number of its neighbors.}
        weighted_degree: {type: number, nullable: true, description: The weight of its edges.}
        linked_clusters: {type: integer, nullable: true, description: The length of links before it was cut.}
        links:
          type: array
          nullable: true
          maxItems: 1000
          description: Its edges into each cluster, heaviest first. Neighbors that no epoch has yet are under null.
          items:
            type: object
            required: [cluster, weight, edges]
            properties:
              cluster: {$ref: "#/components/schemas/ClusterIDOrNull"}
              weight: {type: number}
              edges: {type: integer}
        links_estimated: {type: boolean, description: True if links come from a sample of a hub's edges.}
        moves:
          type: array
          maxItems: 20
          description: Its changes of cluster, newest first.
          items:
            type: object
            required: [epoch, previous, cluster]
            properties:
              epoch: {type: integer, format: int64}
              previous: {$ref: "#/components/schemas/ClusterIDOrNull"}
              cluster: {$ref: "#/components/schemas/ClusterIDOrNull"}
        moves_since: {type: integer, format: int64, description: The epoch from which no move is left out.}

    Matches:
      type: object
      required: [epoch, total, vertices, next]
      properties:
        epoch: {$ref: "#/components/schemas/EpochNumber"}
        total: {type: integer, description: The number of ids that start with the prefix.}
        vertices:
          type: array
          items:
            type: object
            required: [vertex, cluster, cluster_size]
            properties:
              vertex: {type: string}
              cluster: {$ref: "#/components/schemas/ClusterID"}
              cluster_size: {type: integer}
        next: {$ref: "#/components/schemas/Next"}

    Neighbors:
      type: object
      required: [epoch, vertex, degree, weighted_degree, neighbors, next]
      properties:
        epoch: {$ref: "#/components/schemas/EpochNumber"}
        vertex: {type: string}
        degree: {type: integer}
        weighted_degree: {type: number}
        neighbors:
          type: array
          description: Heaviest first within a page.
          items:
            type: object
            required: [vertex, weight, cluster]
            properties:
              vertex: {type: string}
              weight: {type: number}
              cluster: {$ref: "#/components/schemas/ClusterIDOrNull"}
        next: {$ref: "#/components/schemas/Next"}

    Measures:
      type: object
      nullable: true
      description: Null on a standby.
      required: [inside, cut, volume, weight, score, edges, density, conductance]
      properties:
        inside: {type: number, description: The weight of the edges with both ends in the cluster.}
        cut: {type: number, description: The weight of the edges with one end in it.}
        volume: {type: number, description: The sum of the members' weighted degrees.}
        weight: {type: number, description: The sum of the members' weights in the objective.}
        score: {type: number, description: The cluster's term of the objective in use.}
        edges: {type: integer, description: The number of linked pairs of members.}
        density: {type: number, minimum: 0, maximum: 1, description: edges over the number of pairs of members.}
        conductance: {type: number, minimum: 0, maximum: 1, description: cut over volume.}

    Clusters:
      type: object
      required: [epoch, total, clusters, next]
      properties:
        epoch: {$ref: "#/components/schemas/EpochNumber"}
        total: {type: integer, description: The number of clusters in the range of sizes.}
        clusters:
          type: array
          items:
            type: object
            required: [cluster, size, measures, born, level, parent]
            properties:
              cluster: {$ref: "#/components/schemas/ClusterID"}
              size: {type: integer}
              measures: {$ref: "#/components/schemas/Measures"}
              born: {$ref: "#/components/schemas/Born"}
              level: {type: integer}
              parent: {$ref: "#/components/schemas/ClusterIDOrNull"}
              examples: {type: array, items: {type: string}}
        next: {$ref: "#/components/schemas/Next"}
        levels_pending: {$ref: "#/components/schemas/LevelsPending"}

    Cluster:
      type: object
      required: [epoch, cluster, size, measures, born, level, parent, children, members, next, history]
      properties:
        epoch: {$ref: "#/components/schemas/EpochNumber"}
        cluster: {$ref: "#/components/schemas/ClusterID"}
        size: {type: integer}
        measures: {$ref: "#/components/schemas/Measures"}
        born: {$ref: "#/components/schemas/Born"}
        level: {type: integer}
        parent: {$ref: "#/components/schemas/ClusterIDOrNull"}
        children:
          type: array
          nullable: true
          description: The clusters of the next level that lie in it, the largest first. Null after the first page.
          items: {$ref: "#/components/schemas/ClusterID"}
        children_partial: {type: boolean, description: True if small children may be missing.}
        levels_pending: {$ref: "#/components/schemas/LevelsPending"}
        members: {type: array, items: {type: string}}
        next: {$ref: "#/components/schemas/Next"}
        history: {type: array, maxItems: 20, items: {$ref: "#/components/schemas/Event"}}

    Event:
      type: object
      required: [event, cluster, size, epoch]
      properties:
        event: {$ref: "#/components/schemas/EventKind"}
        cluster: {$ref: "#/components/schemas/ClusterID"}
        size: {type: integer, description: The cluster's first size if it began and its last if it ceased.}
        from: {$ref: "#/components/schemas/ClusterID"}
        into: {$ref: "#/components/schemas/ClusterID"}
        other_size: {type: integer, description: The size of from or into after the epoch.}
        epoch: {type: integer, format: int64}
