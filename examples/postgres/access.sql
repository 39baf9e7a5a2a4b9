CREATE ROLE debezium LOGIN REPLICATION PASSWORD 'change-me';
GRANT SELECT ON payments, account_devices TO debezium;
CREATE PUBLICATION starling FOR TABLE payments, account_devices;
