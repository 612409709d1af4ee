// The script of a page that calls the billing example with connect-web.
import { createConnectTransport } from "@connectrpc/connect-web";
import { billingClient, outcomes } from "./connect_calls.mjs";

globalThis.callBilling = ({ baseUrl, set, codec }) => {
  const transport = createConnectTransport({
    baseUrl,
    useBinaryFormat: codec === "binary",
    useHttpGet: true,
    defaultTimeoutMs: 60_000,
  });
  return outcomes(billingClient(Uint8Array.from(set), transport));
};
