module Articles = Map.Make (String)

module Fullest = Ranking.Make (struct
  type t = Stock.t

  let compare a b = Stock.available a - Stock.available b
end)

let on_offer name shelves =
  match Articles.find_opt name shelves with Some s -> Stock.available s | None -> 0

let order name n shelves =
  try Some (Articles.add name (Stock.reserve n (Articles.find name shelves)) shelves)
  with Not_found | Stock.Short _ -> None
(*@ r = order name n shelves
      requires n > 0
      ensures match r with
              | None -> on_offer name shelves < n
              | Some after -> on_offer name after = on_offer name shelves - n *)

let most first others = Stock.available (Fullest.best first others)
(*@ n = most first others
      ensures n >= Stock.available first *)
