u-prefix: "account:"
v-prefix: "account:"
sources:
  - topic: shop.public.payments
    u-field: payer
    v-field: payee
    weight-field: amount
  - topic: shop.public.account_devices
    u-field: account_id
    v-field: device_id
    v-prefix: "device:"
