import type { Permission } from "@corpusgate/frontend-fixtures";

const ALL = 7;

export function Badges({ of }: { of: { isPublic: boolean; myPermissions: Permission[] } }) {
  const names = of.myPermissions.map((permission) => permission.replace("CAN_", "").toLowerCase());
  return (
    <ul className="badges" aria-label="Your permissions">
      {of.isPublic && <li className="public">public</li>}
      {(names.length === ALL ? ["all permissions"] : names).map((name) => (
        <li key={name}>{name}</li>
      ))}
    </ul>
  );
}
