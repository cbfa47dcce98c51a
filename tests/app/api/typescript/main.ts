import createClient from "openapi-fetch";
import type { components, paths } from "./trackfolio.js";

declare const process: { argv: string[] };

const client = createClient<paths>({ baseUrl: process.argv[2] });

const queued = await client.POST("/v1/solve", {
  body: {
    data: {
      assets: ["A", "B", "C"],
      returns: [[0.04, 0, 0.01], [0, 0.04, -0.02], [-0.04, 0.02, 0.03], [0.02, -0.02, 0.05]],
      benchmark: [0.01, 0.03, 0.005, -0.01],
    },
    objective: { type: "absolute" },
    constraints: { max_assets: 2 },
  },
});
if (queued.error) throw new Error(queued.error.detail);

const { data: job } = await client.GET("/v1/jobs/{job_id}", {
  params: { path: { job_id: queued.data.id }, query: { wait: 60 } },
});
if (job?.kind !== "solve" || !job.result) throw new Error(JSON.stringify(job));
console.log(JSON.stringify(job.result.weights));

// @ts-expect-error The generated types are real ones: they know the fields.
export const misspelt: components["schemas"]["Constraints"] = { max_asets: 2 };
