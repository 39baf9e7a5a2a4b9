# Apache Kafka and Starling on one machine.
#
#   docker compose up                   the broker on localhost:9092, the page on localhost:7470
#   docker compose --profile demo up    the same, fed with a generated stream
#   docker compose up --scale sharded=3 sharded
#                                       one graph for each partition of tenant-edges, on three instances
name: starling

services:
  kafka:
    image: apache/kafka:4.1.1
    restart: unless-stopped
    ports:
      - 127.0.0.1:9092:9092
    # One KAFKA_ variable replaces the image's whole configuration, so this is all of it.
    environment:
      CLUSTER_ID: c3RhcmxpbmctY29tcG9zZQ
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: CONTROLLER://localhost:9093,INSIDE://:19092,HOST://:9092
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://localhost:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: CONTROLLER:PLAINTEXT,INSIDE:PLAINTEXT,HOST:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      # For an input topic that a producer creates: a rebuild needs all of its history.
      KAFKA_NUM_PARTITIONS: "4"
      KAFKA_LOG_RETENTION_MS: "-1"
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "localhost:19092"]
      interval: 15s
      timeout: 15s
      retries: 5
      start_period: 60s

  starling:
    build: .
    command: [run]
    restart: unless-stopped
    depends_on:
      kafka:
        condition: service_healthy
    ports:
      - 127.0.0.1:7470:7470
    environment:
      STARLING_BROKERS: kafka:19092
      STARLING_DATA_DIR: /data
      STARLING_LISTEN: 0.0.0.0:7470
    volumes:
      - starling:/data
    healthcheck:
      test: [CMD, /starling, ready]
      interval: 10s
      timeout: 5s
      retries: 3
      start_period: 60s

  sharded:
    build: .
    profiles: [sharded]
    command: [run]
    restart: unless-stopped
    # An instance that stops first hands its shards over.
    stop_grace_period: 70s
    depends_on:
      kafka:
        condition: service_healthy
    ports:
      - 127.0.0.1:7471-7479:7470
    environment:
      STARLING_BROKERS: kafka:19092
      STARLING_DATA_DIR: /data
      STARLING_LISTEN: 0.0.0.0:7470
      STARLING_SHARDED: "true"
      STARLING_HANDOVER_TIMEOUT: 60s
      STARLING_INPUT_TOPIC: tenant-edges
      STARLING_OUTPUT_TOPIC: tenant-clusters
    volumes:
      - /data # without a name, so that each instance has its own
    healthcheck:
      test: [CMD, /starling, ready]
      interval: 10s
      timeout: 5s
      retries: 3
      start_period: 60s

  demo:
    build: .
    profiles: [demo]
    command: [send, --demo]
    restart: on-failure
    depends_on:
      kafka:
        condition: service_healthy
    environment:
      STARLING_BROKERS: kafka:19092

volumes:
  kafka:
  starling:
