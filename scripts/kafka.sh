#!/usr/bin/env bash
# Runs Apache Kafka on loopback for tests. Needs Java 17, Maven and Python 3.
set -euo pipefail

usage() {
	cat <<'END'
Usage: scripts/kafka.sh [--dir DIR] COMMAND

  start [OPTION]...   Start a new, empty cluster and print its addresses.
      --brokers N         1 (default) or 3.
      --secure            Add a SASL-over-TLS listener and an authorizer. DIR/secure has the
                          address and DIR/ca.pem the certificate. The user "starling", with
                          the password "starling-secret", begins without any rights.
      --oauth FILE        As --secure, and take OAUTHBEARER tokens for the audience "kafka" that
                          a key of the JWKS in FILE has signed, each until it expires.
      --set KEY=VALUE     Override a broker setting.
      --environment FILE  Set up one broker as the apache/kafka image does, from the lines
                          NAME=VALUE of FILE alone.
  stop                Stop the cluster and delete its data.
  down N [SIGNAL]     Stop broker N (from 1) with SIGNAL, by default TERM.
  up N                Start broker N again.
  tool NAME [ARG]...  Run a Java tool: topics, configs, acls, consumer-groups,
                      console-consumer, console-producer or broker-api-versions.
  install             Only download Kafka.

DIR holds the cluster's data and logs. Downloads go to ~/.cache/starling.
APACHE_KAFKA_VERSION picks another 4.x release.

Example:
  export STARLING_TEST_BROKERS=$(scripts/kafka.sh start)
  go test ./...
  scripts/kafka.sh stop
END
}

version=${APACHE_KAFKA_VERSION:-4.1.1}
cache=${XDG_CACHE_HOME:-$HOME/.cache}/starling
libs=$cache/kafka-$version
dir=$cache/cluster

# A short life on few cores: the quick compiler alone, and a collector without threads.
java=(java -Xmx512m -XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:-UsePerfData
	-Dorg.slf4j.simpleLogger.defaultLogLevel=warn -Dorg.slf4j.simpleLogger.showDateTime=true
	-Dorg.slf4j.simpleLogger.dateTimeFormat=HH:mm:ss.SSS -cp "$libs/*")

fail() {
	echo "kafka.sh: $*" >&2
	exit 1
}

dependency() {
	echo "<dependency><groupId>$1</groupId><artifactId>$2</artifactId><version>$3</version></dependency>"
}

install() {
	[[ -d $libs ]] && return
	echo "Downloading Apache Kafka $version to $libs" >&2
	mkdir -p "$cache"
	local work
	work=$(mktemp -d "$cache/download.XXXXXX")
	cat >"$work/pom.xml" <<END
<project>
<modelVersion>4.0.0</modelVersion><groupId>local</groupId><artifactId>kafka</artifactId><version>1</version>
<dependencies>
$(dependency org.apache.kafka kafka_2.13 "$version")
$(dependency org.apache.kafka kafka-tools "$version")
$(dependency org.slf4j slf4j-simple 1.7.36)
</dependencies>
</project>
END
	mvn -B -q -f "$work/pom.xml" dependency:copy-dependencies -DoutputDirectory="$work/libs" >&2
	[[ -d $libs ]] || mv "$work/libs" "$libs"
	rm -rf "$work"
}

# Prints free ports below the ephemeral range, where no client takes one during a restart.
free_ports() {
	python3 - "$1" <<'END'
import random, socket, sys
held = []
for port in random.sample(range(20000, 30000), 1000):
    listener = socket.socket()
    try:
        listener.bind(("127.0.0.1", port))
    except OSError:
        continue
    held.append(listener)
    if len(held) == int(sys.argv[1]):
        break
print(*(listener.getsockname()[1] for listener in held))
END
}

make_certificate() {
	local store=(-keystore "$dir/broker.p12" -storepass changeit -alias broker)
	keytool -genkeypair "${store[@]}" -keyalg EC -dname CN=localhost -ext SAN=dns:localhost,ip:127.0.0.1 -validity 30
	keytool -exportcert "${store[@]}" -rfc -file "$dir/ca.pem"
} 2>"$dir/keytool.log"

# The plain listener's anonymous user is the administrator.
secure_settings() {
	cat <<END
authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
super.users=User:ANONYMOUS
ssl.keystore.location=$dir/broker.p12
ssl.keystore.password=changeit
ssl.keystore.type=PKCS12
sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512
listener.name.secure.plain.sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required user_starling="starling-secret";
listener.name.secure.scram-sha-256.sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required;
listener.name.secure.scram-sha-512.sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required;
END
}

# The validator is named since the default one of Kafka 4.1.1 checks no signature.
oauth_settings() {
	local package=org.apache.kafka.common.security.oauthbearer
	cat <<END
sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER
sasl.oauthbearer.jwks.endpoint.url=file:$dir/keys.json
sasl.oauthbearer.jwt.validator.class=$package.BrokerJwtValidator
sasl.oauthbearer.expected.audience=kafka
connections.max.reauth.ms=3600000
listener.name.secure.oauthbearer.sasl.jaas.config=$package.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="unused";
listener.name.secure.oauthbearer.sasl.server.callback.handler.class=$package.OAuthBearerValidatorCallbackHandler
END
}

common_settings() {
	local replicas=$1 in_sync=$(($1 / 2 + 1))
	cat <<END
process.roles=broker,controller
controller.listener.names=CONTROLLER
inter.broker.listener.name=PLAIN
listener.security.protocol.map=CONTROLLER:PLAINTEXT,PLAIN:PLAINTEXT,SECURE:SASL_SSL
default.replication.factor=$replicas
min.insync.replicas=$in_sync
offsets.topic.replication.factor=$replicas
offsets.topic.num.partitions=3
transaction.state.log.replication.factor=$replicas
transaction.state.log.min.isr=$in_sync
transaction.state.log.num.partitions=3
group.initial.rebalance.delay.ms=0
group.min.session.timeout.ms=100
log.cleaner.backoff.ms=1000
log.cleaner.dedupe.buffer.size=16777216
log.index.size.max.bytes=1048576
log.initial.task.delay.ms=1000
END
}

# Writes the settings of each broker and the lists of addresses.
configure() {
	local count=$1 secure=$2 overrides=$3 ports node voters="" plain="" secured="" listeners
	read -ra ports < <(free_ports $((3 * count)))
	for ((node = 1; node <= count; node++)); do
		voters+=",$node@127.0.0.1:${ports[3 * node - 3]}"
	done
	for ((node = 1; node <= count; node++)); do
		plain+=",127.0.0.1:${ports[3 * node - 2]}"
		listeners="PLAIN://127.0.0.1:${ports[3 * node - 2]}"
		if $secure; then
			secured+=",127.0.0.1:${ports[3 * node - 1]}"
			listeners+=",SECURE://127.0.0.1:${ports[3 * node - 1]}"
		fi
		{
			echo "node.id=$node"
			echo "controller.quorum.voters=${voters#,}"
			echo "listeners=CONTROLLER://127.0.0.1:${ports[3 * node - 3]},$listeners"
			echo "advertised.listeners=$listeners"
			echo "log.dirs=$dir/$node.data"
			common_settings "$count"
			if $secure; then secure_settings; fi
			echo "$overrides"
		} >"$dir/$node.properties"
	done
	echo "${plain#,}" >"$dir/brokers"
	if $secure; then
		echo "${secured#,}" >"$dir/secure"
		make_certificate
	fi
}

format() {
	local node=$1 secure=$2 users=()
	if $secure; then
		users=(--add-scram 'SCRAM-SHA-256=[name=starling,password=starling-secret]'
			--add-scram 'SCRAM-SHA-512=[name=starling,password=starling-secret]')
	fi
	"${java[@]}" kafka.tools.StorageTool format --cluster-id c3RhcmxpbmctdGVzdGluZw \
		--config "$dir/$node.properties" ${users[@]+"${users[@]}"} >"$dir/$node.log" 2>&1 ||
		fail "broker $node could not be formatted: $(tail -n 20 "$dir/$node.log")"
}

# Runs the class with which the image turns variables into settings and formats its storage.
set_up_as_image() {
	local variables=() line configs=$dir/1.configs
	while IFS= read -r line; do variables+=("$line"); done <"$1"
	mkdir -p "$configs"/{default,mounted,final}
	touch "$configs"/default/{server.properties,log4j2.yaml,tools-log4j2.yaml}
	env "${variables[@]}" "${java[@]}" kafka.docker.KafkaDockerWrapper setup \
		--default-configs-dir "$configs/default" --mounted-configs-dir "$configs/mounted" \
		--final-configs-dir "$configs/final" >"$dir/1.log" 2>&1 ||
		fail "the broker could not be set up: $(tail -n 20 "$dir/1.log")"
	cp "$configs/final/server.properties" "$dir/1.properties"
	sed -n 's|^advertised.listeners=.*://||p' "$dir/1.properties" >"$dir/brokers"
}

# Checks the command line too, since a process id can be reused.
running() {
	[[ -f $dir/$1.pid && $(ps -ww -o args= -p "$(<"$dir/$1.pid")") == *"$dir/$1.properties"* ]]
}

launch() {
	running "$1" && fail "broker $1 is running already"
	cat "$dir/$1.log" >>"$dir/$1.earlier.log"
	: >"$dir/$1.log"
	nohup "${java[@]}" -Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info \
		"-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls=file:$dir/keys.json" \
		kafka.Kafka "$dir/$1.properties" </dev/null >>"$dir/$1.log" 2>&1 &
	echo $! >"$dir/$1.pid"
}

await() {
	local deadline=$((SECONDS + 180))
	until grep -q 'Kafka Server started' "$dir/$1.log"; do
		sleep 0.3
		if ! running "$1" || ((SECONDS > deadline)); then
			fail "broker $1 did not start: $(tail -n 20 "$dir/$1.log")"
		fi
	done
}

start() {
	local count=1 secure=false overrides="" environment="" keys="" node
	while (($#)); do
		case $1 in
		--brokers) count=${2:?} && shift ;;
		--secure) secure=true ;;
		--oauth) secure=true keys=${2:?} overrides+=$(oauth_settings)$'\n' && shift ;;
		--set) overrides+=${2:?}$'\n' && shift ;;
		--environment) environment=${2:?} && shift ;;
		*) fail "start has no option $1" ;;
		esac
		shift
	done
	[[ $count == [13] ]] || fail "--brokers is 1 or 3, not $count"
	for node in 1 2 3; do
		running $node && fail "a cluster is running in $dir, at $(<"$dir/brokers"): stop it, or choose another --dir"
	done
	install
	stop
	mkdir -p "$dir"
	trap stop EXIT
	if [[ $keys ]]; then cp "$keys" "$dir/keys.json"; fi
	if [[ $environment ]]; then
		count=1
		set_up_as_image "$environment"
	else
		configure "$count" $secure "$overrides"
		for ((node = 1; node <= count; node++)); do format $node $secure; done
	fi
	for ((node = 1; node <= count; node++)); do launch $node; done
	for ((node = 1; node <= count; node++)); do await $node; done
	trap - EXIT
	cat "$dir/brokers"
}

down() {
	running "$1" || return 0
	kill -s "${2:-TERM}" "$(<"$dir/$1.pid")"
	local deadline=$((SECONDS + 30))
	while running "$1"; do
		if ((SECONDS > deadline)); then kill -s KILL "$(<"$dir/$1.pid")" || true; fi
		sleep 0.2
	done
}

# Removes only what start makes, since DIR may hold more.
stop() {
	local node
	for node in 1 2 3; do
		down $node KILL
		rm -rf "${dir:?}/$node".{data,configs,properties,pid,log,earlier.log}
	done
	rm -f "$dir"/{brokers,secure,ca.pem,broker.p12,keytool.log,keys.json}
}

tool() {
	local class
	case ${1:-} in
	topics) class=org.apache.kafka.tools.TopicCommand ;;
	configs) class=kafka.admin.ConfigCommand ;;
	acls) class=org.apache.kafka.tools.AclCommand ;;
	consumer-groups) class=org.apache.kafka.tools.consumer.group.ConsumerGroupCommand ;;
	console-consumer) class=org.apache.kafka.tools.consumer.ConsoleConsumer ;;
	console-producer) class=org.apache.kafka.tools.ConsoleProducer ;;
	broker-api-versions) class=org.apache.kafka.tools.BrokerApiVersionsCommand ;;
	*) fail "there is no tool '${1:-}': see --help" ;;
	esac
	install
	exec "${java[@]}" "$class" "${@:2}"
}

if [[ ${1:-} == --dir ]]; then
	mkdir -p "${2:?--dir needs a folder}"
	dir=$(cd "$2" && pwd)
	shift 2
fi
case ${1:-} in
start | stop | tool | install) "$@" ;;
down) down "${2:?down needs the number of a broker}" "${3:-TERM}" ;;
up) launch "${2:?up needs the number of a broker}" && await "$2" ;;
-h | --help) usage ;;
*) usage >&2 && exit 2 ;;
esac
