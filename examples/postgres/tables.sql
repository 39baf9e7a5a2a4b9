CREATE TABLE payments (
  id     bigint PRIMARY KEY,
  payer  bigint NOT NULL,
  payee  bigint NOT NULL,
  amount numeric(12, 2) NOT NULL
);
CREATE TABLE account_devices (
  id         bigint PRIMARY KEY,
  account_id bigint,
  device_id  bigint
);
INSERT INTO payments VALUES (1, 1, 2, 19.90), (2, 2, 1, 5.00), (3, 3, 4, 12.50);
INSERT INTO account_devices VALUES (1, 1, 1), (2, 2, 1), (3, 4, 2), (4, 5, NULL);
