#!/usr/bin/env bash
# Runs PostgreSQL, Apache Kafka and Kafka Connect with Debezium on loopback, for tests.
# Needs PostgreSQL's server programs, Java 17, Maven and Python 3.
set -euo pipefail

usage() {
	cat <<'END'
Usage: scripts/connect.sh [--dir DIR] COMMAND

  start            Start PostgreSQL with the empty database "shop", and an empty Kafka cluster.
                   DIR/port has PostgreSQL's port, and DIR/brokers Kafka's address.
  up FILE...       Start a standalone Connect worker with these connectors. It goes on from
                   the offsets of the one before, and logs to DIR/connect.log.
  down [SIGNAL]    Stop the worker with SIGNAL, by default TERM.
  psql [ARG]...    Run psql on "shop" as its administrator.
  stop             Stop all three and delete their data.
  install          Only download Kafka, Connect and Debezium, to ~/.cache/starling.
END
}

connect_version=4.3.1 # JsonConverter's schema.content is not in the broker's release
debezium_version=3.7.1.Final
scripts=$(cd "$(dirname "$0")" && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/starling
libs=$cache/connect-$connect_version-debezium-$debezium_version
dir=$cache/connect

fail() {
	echo "connect.sh: $*" >&2
	exit 1
}

# Copies artifacts, each GROUP:NAME:VERSION, and their dependencies to a new folder.
download() {
	local folder=$1 artifact group name version
	shift
	{
		echo "<project><modelVersion>4.0.0</modelVersion>"
		echo "<groupId>local</groupId><artifactId>connect</artifactId><version>1</version><dependencies>"
		for artifact; do
			IFS=: read -r group name version <<<"$artifact"
			echo "<dependency><groupId>$group</groupId><artifactId>$name</artifactId><version>$version</version></dependency>"
		done
		echo "</dependencies></project>"
	} >"$folder.xml"
	mvn -B -q -f "$folder.xml" dependency:copy-dependencies -DoutputDirectory="$folder" >&2
	rm "$folder.xml"
}

install() {
	"$scripts/kafka.sh" install
	[[ -d $libs ]] && return
	echo "Downloading Kafka Connect $connect_version and Debezium $debezium_version to $libs" >&2
	local work
	work=$(mktemp -d "$cache/download.XXXXXX")
	mkdir "$work/plugins"
	download "$work/worker" org.apache.kafka:connect-{runtime,file}:$connect_version org.slf4j:slf4j-simple:1.7.36
	download "$work/plugins/debezium" io.debezium:debezium-connector-postgres:$debezium_version
	# A plugin must share these with the worker.
	rm -f "$work"/plugins/debezium/{connect-api,kafka-clients,slf4j-api,jakarta.ws.rs-api,lz4-java,snappy-java,zstd-jni}-*.jar
	[[ -d $libs ]] || mv "$work" "$libs"
	rm -rf "$work"
}

# Runs one of PostgreSQL's server programs, which refuse root, and which Debian keeps off the path.
server() {
	local program as=()
	program=$(command -v "$1" || printf '%s\n' /usr/lib/postgresql/*/bin/"$1" | sort -V | tail -n 1)
	[[ -x $program ]] || fail "PostgreSQL's $1 is not installed"
	((EUID != 0)) || as=(runuser -u postgres --)
	(cd / && ${as[@]+"${as[@]}"} "$program" "${@:2}")
}

# The data lie outside DIR, which the user postgres may be unable to enter. The administrator
# connects through a socket in that private folder; over TCP, everyone needs a password.
start_postgres() {
	local data
	data=$(mktemp -d /tmp/starling-postgres.XXXXXX)
	echo "$data" >"$dir/postgres"
	((EUID != 0)) || chown postgres "$data" || fail "root runs PostgreSQL as the user postgres, which its package creates"
	server initdb -D "$data" -U postgres --auth-local trust --auth-host scram-sha-256 -E UTF8 --no-locale --no-sync >/dev/null
	python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])' >"$dir/port"
	cat >>"$data/postgresql.conf" <<END
listen_addresses = '127.0.0.1'
port = $(<"$dir/port")
unix_socket_directories = '$data'
wal_level = logical
shared_buffers = 16MB
fsync = off
END
	server pg_ctl start -D "$data" -l "$data/log" -s -t 180 </dev/null || fail "PostgreSQL did not start: $(tail -n 20 "$data/log")"
	sql -d postgres -c 'CREATE DATABASE shop'
}

sql() {
	psql -X -q -v ON_ERROR_STOP=1 -h "$(<"$dir/postgres")" -p "$(<"$dir/port")" -U postgres -d shop "$@"
}

start() {
	[[ ! -f $dir/postgres ]] || fail "$dir is in use: stop it, or choose another --dir"
	install
	mkdir -p "$dir"
	trap stop EXIT
	start_postgres
	"$scripts/kafka.sh" --dir "$dir" start >/dev/null
	# The converters are those of Kafka's own connect-standalone.properties. The last two
	# settings shorten the waits for an offset and for a killed worker's partitions.
	cat >"$dir/worker.properties" <<END
bootstrap.servers=$(<"$dir/brokers")
listeners=http://127.0.0.1:0
plugin.path=$libs/plugins
plugin.discovery=service_load
key.converter=org.apache.kafka.connect.json.JsonConverter
value.converter=org.apache.kafka.connect.json.JsonConverter
offset.storage.file.filename=$dir/connect.offsets
offset.flush.interval.ms=2000
consumer.session.timeout.ms=10000
END
	trap - EXIT
}

# Checks the command line too, since a process id can be reused.
running() {
	[[ -f $dir/connect.pid && $(ps -ww -o args= -p "$(<"$dir/connect.pid")") == *"$dir/worker.properties"* ]]
}

up() {
	[[ -f $dir/worker.properties ]] || fail "nothing was started in $dir"
	running && fail "a worker is running already"
	: >"$dir/connect.log"
	nohup java -Xmx256m -XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:-UsePerfData \
		-Dorg.slf4j.simpleLogger.defaultLogLevel=warn -Dorg.slf4j.simpleLogger.showDateTime=true \
		-Dorg.slf4j.simpleLogger.dateTimeFormat=HH:mm:ss.SSS \
		-Dorg.slf4j.simpleLogger.log.org.apache.kafka.connect.cli=info -cp "$libs/worker/*" \
		org.apache.kafka.connect.cli.ConnectStandalone "$dir/worker.properties" "$@" </dev/null >>"$dir/connect.log" 2>&1 &
	echo $! >"$dir/connect.pid"
	local deadline=$((SECONDS + 180))
	until (($(grep -c 'Created connector' "$dir/connect.log") == $#)); do
		sleep 0.3
		if ! running || ((SECONDS > deadline)); then
			down KILL
			fail "the worker did not start: $(tail -n 30 "$dir/connect.log")"
		fi
	done
}

down() {
	running || return 0
	kill -s "${1:-TERM}" "$(<"$dir/connect.pid")"
	local deadline=$((SECONDS + 30))
	while running; do
		if ((SECONDS > deadline)); then kill -s KILL "$(<"$dir/connect.pid")" || true; fi
		sleep 0.2
	done
}

# Removes only what start and up make, since DIR may hold more.
stop() {
	local data
	down KILL
	"$scripts/kafka.sh" --dir "$dir" stop
	if [[ -f $dir/postgres ]]; then
		data=$(<"$dir/postgres")
		if [[ -f $data/postmaster.pid ]] && server pg_ctl status -D "$data" >/dev/null; then
			server pg_ctl stop -D "$data" -m immediate -s
		fi
		rm -rf "$data"
	fi
	rm -f "$dir"/{postgres,port,worker.properties,connect.{offsets,pid,log}}
}

if [[ ${1:-} == --dir ]]; then
	mkdir -p "${2:?--dir needs a folder}"
	dir=$(cd "$2" && pwd)
	shift 2
fi
case ${1:-} in
start | stop | up | down | install) "$@" ;;
psql) sql "${@:2}" ;;
-h | --help) usage ;;
*) usage >&2 && exit 2 ;;
esac
